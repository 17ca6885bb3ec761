"""A digest of `GET /` for each version and app. `python -m tests.routes.versions` pins a new version."""

import hashlib
import json
import tempfile
from pathlib import Path

import httpx

from connectors.registry import CONNECTORS
from tests.harness import RunningService

PINNED = Path(__file__).with_suffix(".json")


def current(folder):
    digests = {}
    for access_key in (None, "any key"):
        with (
            RunningService(
                folder, "http://nowhere.invalid", access_key=access_key, database_url=None
            ) as service,
            httpx.Client(base_url=service.url, trust_env=False) as client,
        ):
            for app in ("/", *(f"/{connector.id}" for connector in CONNECTORS)):
                reply = client.get(app).raise_for_status().json()
                apps = digests.setdefault(reply["version"], {})
                assert app not in apps, "the access key changes the forms, so it must change the version"
                apps[app] = hashlib.sha256(json.dumps(reply, sort_keys=True).encode()).hexdigest()[:16]
    return digests


if __name__ == "__main__":
    pinned = json.loads(PINNED.read_text())
    with tempfile.TemporaryDirectory() as folder:
        new = {version: apps for version, apps in current(Path(folder)).items() if version not in pinned}
    PINNED.write_text(json.dumps(pinned | new, indent=2) + "\n")
    print(f"Pinned {' and '.join(new)}." if new else "This version is pinned already. Nothing was changed.")
