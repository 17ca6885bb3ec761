import stat
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from app import create_app
from sandbox.serving import listen
from synchronizer.keys import load_keys
from synchronizer.settings import BadSetting, load_settings

LONG = "a-secret-that-is-long-enough"
CLEAN = {
    "ACCESS_KEY": "open sesame",
    "ALLOWED_HOSTS": "code.example.org,10.0.0.0/8",
    "DATA_DIR": "/var/lib/données",
    "PAGE_SIZE": "2000",
    "PUBLIC_URL": "https://connectors.example.org",
    "SECRET": LONG,
    "WATCH_INTERVAL": "1.5",
}


@pytest.fixture
def environment(monkeypatch, tmp_path):
    def load(**values):
        for name, value in ({"DATA_DIR": tmp_path / "data"} | values).items():
            monkeypatch.setenv(f"CONNECTORS_{name}", str(value))
        return load_settings()

    return load


def test_the_published_defaults():
    settings = load_settings()
    assert (settings.page_size, settings.watch_interval, settings.allowed_hosts) == (1000, 60, [])
    assert settings.webhook_url == "https://webhooks-svc.fibery.io/apps/{app}"
    assert (settings.access_key, settings.admin_token, settings.public_url) == (None, None, None)


@pytest.mark.parametrize("form", ["{}\r", " {} ", '"{}"', "'{}'\r", "\ufeff{}", "{}\n"], ids=repr)
def test_what_env_files_leave_around_a_value_is_dropped(environment, form):
    clean = environment(**CLEAN)
    assert environment(**{name: form.format(value) for name, value in CLEAN.items()}) == clean


@pytest.mark.parametrize("blank", ["", "\r", '""'])
def test_a_blank_value_is_unset(environment, blank):
    unset = load_settings()
    assert environment(**dict.fromkeys(CLEAN, blank)) == unset


def test_lists_addresses_and_paths_as_people_write_them(environment):
    settings = environment(
        ALLOWED_HOSTS="a.example, b.example;10.0.0.0/8\nc.example,",
        PUBLIC_URL="https://example.org/connectors/",
        DATA_DIR="~/ledger",
        ADMIN_TOKEN='"token #1"',
    )
    assert settings.allowed_hosts == ["a.example", "b.example", "10.0.0.0/8", "c.example"]
    assert settings.public_url == "https://example.org/connectors"
    assert settings.data_dir == Path.home() / "ledger"
    assert settings.admin_token.get_secret_value() == "token #1"


@pytest.mark.parametrize(
    ("name", "value", "remedy"),
    [
        ("PAGE_SIZE", "0", "greater than or equal to 1"),
        ("PAGE_SIZE", "1.000", "plain digits"),
        ("WATCH_INTERVAL", "5m", "number"),
        ("WATCH_INTERVAL", "nan", "than or equal"),
        ("ALLOWED_HOSTS", "https://code.example.org", "Leave out scheme"),
        ("PUBLIC_URL", "connectors.example.org", "https://"),
        ("PUBLIC_URL", "https://example.org:port", "https://"),
        ("WEBHOOK_URL", "https://{app}.example.org", "only in its path"),
        ("DOMAIN", "https://connectors.example.org", "one host name"),
        ("ALERT_URL", "chat.example.org/hooks/planted", "https://"),
        ("ALERT_URL", "https://chat.example.org/hooks/\x7fplanted", "https://"),
        ("WEBHOOK_PROXY", "proxy.example.org:3128", "http://proxy"),
        ("WEBHOOK_PROXY", "socks5://me:planted@proxy.example.org", "http://proxy"),
        ("WEBHOOK_PROXY", "http://me:12/planted@proxy.example.org", "Percent-encode"),
        ("CA_FILE", "/no/such/file.pem", "PEM"),
        ("SECRET", "planted", "openssl rand"),
        ("ACCESS_KEY", "planted  # ask Ada", "a line of its own"),
        ("ACCESS_KEY", "planted\rCONNECTORS_PAGE_SIZE=5", "a line of its own"),
        ("DATABASE_URL", "mysql://me:planted@db.invalid/x", "postgresql://"),
        ("DATABASE_URL", "postgresql://me:x@planted@db.invalid/x", "%40"),
        ("DATABASE_URL", "postgresql://me:planted@db.invalid:port/x", "percent-encoded"),
        ("DATA_DIR", "/dev/null/data", "writable"),
    ],
)
def test_a_bad_value_gives_one_line_with_its_name_and_remedy_but_no_secret(environment, name, value, remedy):
    with pytest.raises(BadSetting) as caught:
        create_app(environment(**{"SECRET": LONG, name: value}))
    (line,) = caught.value.message.splitlines()
    assert line.startswith(f"CONNECTORS_{name}: ")
    assert remedy in line
    assert "planted" not in line


def test_postgresql_needs_a_secret(environment):
    with pytest.raises(BadSetting, match="CONNECTORS_SECRET is required"):
        environment(DATABASE_URL="postgresql://db.invalid/ledger")


@pytest.mark.parametrize(
    "name", ["CONNECTORS_ACCES_KEY", "\ufeffCONNECTORS_ACCESS_KEY", "CONNECTORS_ACCESS_KEY "], ids=ascii
)
def test_a_misspelt_name_does_not_leave_the_service_open(monkeypatch, name):
    monkeypatch.setenv(name, "open sesame")
    with pytest.raises(BadSetting, match="Write it as CONNECTORS_ACCESS_KEY"):
        load_settings()


def test_the_names_that_kubernetes_sets_are_no_misspellings(environment):
    assert (
        environment(PORT="tcp://10.0.0.1:80", SERVICE_HOST="10.0.0.1", DATABASE_PORT="5432") == environment()
    )


@pytest.mark.parametrize("command", [("cli", "serve"), ("uvicorn", "app:app")], ids=" ".join)
def test_a_bad_setting_stops_the_start_with_one_line(run_module, command):
    ended = run_module(*command, "--port", "0", PAGE_SIZE="many")
    assert (ended.returncode, ended.stdout) == (1, "")
    assert (
        ended.stderr == "Error: CONNECTORS_PAGE_SIZE: must be a whole number in plain digits, such as 1000.\n"
    )


def test_a_port_in_use_stops_the_start_with_one_line(run_module):
    with listen() as taken:
        ended = run_module("cli", "serve", "--port", str(taken.getsockname()[1]))
    (line,) = ended.stderr.splitlines()
    assert (ended.returncode, "already in use" in line, "--port" in line) == (1, True, True)


def test_the_secret_is_generated_once_and_only_its_owner_can_read_the_data(environment):
    settings = environment()
    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(lambda _: load_keys(settings).name("any"), range(8)))) == 1
    database = create_app(settings).state.service.database
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in settings.data_dir.iterdir()}
    database.close()
    assert {"secret", "ledger.sqlite3"} <= modes.keys()
    assert set(modes.values()) == {0o600}
    assert stat.S_IMODE(settings.data_dir.stat().st_mode) == 0o700


def test_the_generated_secret_survives_an_editor_and_a_move_to_the_environment(environment):
    settings = environment()
    name, file = load_keys(settings).name("any"), settings.data_dir / "secret"
    secret = file.read_text().strip()
    file.write_bytes(f"\ufeff{secret}\r\n".encode())
    assert load_keys(settings).name("any") == name
    assert load_keys(environment(SECRET=secret)).name("any") == name


def test_an_emptied_secret_file_is_never_used(environment):
    load_keys(settings := environment())
    (settings.data_dir / "secret").write_text("")
    with pytest.raises(BadSetting, match="damaged"):
        load_keys(settings)
