import json

from tests.routes.versions import PINNED, current

PIN = "run `.venv/bin/python -m tests.routes.versions` and commit tests/routes/versions.json"


def test_what_an_app_says_about_itself_changes_only_with_its_version(tmp_path):
    pinned = json.loads(PINNED.read_text())
    for version, apps in current(tmp_path).items():
        assert version in pinned, f"Version {version} is not pinned yet: {PIN}."
        changed = [app for app in apps if apps[app] != pinned[version].get(app)]
        assert not changed, (
            f"`GET` of {', '.join(changed)} changed, but its version is still {version}, so Fibery keeps "
            "its cached forms and actions. Raise APP_VERSION in synchronizer/routes/about.py (or, if that "
            f"version was never released, delete its two entries from versions.json), then {PIN}."
        )
