"""What can be checked with no Docker engine. scripts/try-image builds and starts the image."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from commands.serve import GRACE_SECONDS, serve
from synchronizer.settings import PREFIX, BadSetting, Settings, load_settings
from tests.process import ROOT
from tests.servers import free_port

DOCKERFILE = (ROOT / "Dockerfile").read_text()
PROXY_CONFIG = (ROOT / "deploy/haproxy.cfg").read_text()
COMPOSE = yaml.safe_load((ROOT / "compose.yaml").read_text())
SERVICES = COMPOSE["services"]
OURS = {name: service for name, service in SERVICES.items() if "build" in service}
REPLICAS = [name for name, service in OURS.items() if "profiles" in service]


def instruction(name):
    """The arguments of its last use in the final stage."""
    final_stage = DOCKERFILE.replace("\\\n", " ").rpartition("\nFROM ")[2]
    return re.findall(rf"^{name} (.+)", final_stage, re.MULTILINE)[-1]


def environment(name, **given):
    """As Compose fills it in."""
    return {
        variable: re.sub(r"\$\{(\w+):-(.*?)\}", lambda match: given.get(match[1], match[2]), value)
        for variable, value in SERVICES[name]["environment"].items()
    }


@pytest.fixture
def settings_of(monkeypatch):
    def settings_of(name, **given):
        for variable, value in environment(name, **given).items():
            monkeypatch.setenv(variable, value)
        return load_settings()

    return settings_of


def test_hadolint_finds_nothing():
    command = [Path(sys.executable).with_name("hadolint"), "--failure-threshold", "style", "Dockerfile"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "")


def test_every_stage_starts_from_the_build_argument():
    assert re.findall(r"^FROM (\S+)", DOCKERFILE, re.MULTILINE) == ["${BASE_IMAGE}"] * 2


def test_the_image_installs_from_the_lock_file_with_the_uv_of_a_checkout():
    assert {"--frozen --no-dev"} == set(re.findall(r"uv sync (\S+ \S+)", DOCKERFILE))
    pin = re.compile(r"uv==\S+")
    assert pin.findall(DOCKERFILE) == pin.findall((ROOT / "scripts/setup").read_text()) != []


def test_the_build_context_is_what_the_wheel_needs_and_no_more():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    sources = project["tool"]["hatch"]["build"]["targets"]["wheel"]["only-include"]
    rules = [line for line in (ROOT / ".dockerignore").read_text().splitlines() if not line.startswith("#")]
    assert rules[0] == "*"
    let_in = {rule[1:] for rule in rules if rule.startswith("!")}
    assert let_in == {*sources, project["project"]["readme"], "pyproject.toml", "uv.lock"}


def test_the_image_serves_on_all_interfaces_as_a_user_of_its_own():
    program, command, *arguments = json.loads(instruction("ENTRYPOINT")) + json.loads(instruction("CMD"))
    assert (program, command) == ("fibery-connectors", serve.name)
    options = serve.make_context(command, arguments).params
    assert options == {"host": "0.0.0.0", "port": int(instruction("EXPOSE"))}
    assert int(instruction("USER").partition(":")[0]) > 0


def test_the_health_check_tells_a_running_service_from_none(service):
    _, option, program = json.loads(instruction("HEALTHCHECK").partition("CMD")[2])
    assert f"'127.0.0.1', {instruction('EXPOSE')}," in program

    def passes(port, path="/healthz"):
        moved = program.replace(instruction("EXPOSE"), str(port)).replace("/healthz", path)
        return subprocess.run([sys.executable, option, moved], capture_output=True).returncode == 0

    port = service.url.rpartition(":")[2]
    assert (passes(port), passes(port, "/missing"), passes(free_port())) == (True, False, False)


def test_by_default_one_container_starts_with_its_data_in_a_named_volume(settings_of):
    assert [name for name, service in SERVICES.items() if "profiles" not in service] == ["connectors"]
    (mount,) = SERVICES["connectors"]["volumes"]
    volume, folder = mount.split(":")
    assert volume in COMPOSE["volumes"]
    assert folder == instruction("VOLUME")
    assert f"CONNECTORS_DATA_DIR={folder}" in instruction("ENV").split()
    defaults = load_settings()
    assert settings_of("connectors") == defaults


@pytest.mark.parametrize("name", OURS)
def test_every_setting_is_passed_on(name):
    settings = {PREFIX + field.upper() for field in Settings.model_fields} - {"CONNECTORS_DATA_DIR"}
    passed = environment(name, **{setting: setting for setting in settings})
    assert {variable for variable in passed if variable.startswith(PREFIX)} == settings
    fixed = {setting for setting in settings if passed[setting] != setting}
    assert fixed == ({"CONNECTORS_DATABASE_URL"} if name in REPLICAS else set())


@pytest.mark.parametrize("name", OURS)
def test_calls_get_their_time_to_finish(name):
    assert int(SERVICES[name]["stop_grace_period"].removesuffix("s")) > GRACE_SECONDS


@pytest.mark.parametrize("name", REPLICAS)
def test_a_replica_needs_the_shared_secret_and_finds_the_database(settings_of, name):
    with pytest.raises(BadSetting, match="CONNECTORS_SECRET is required"):
        settings_of(name)
    given = {"CONNECTORS_SECRET": "s" * 32, "POSTGRES_PASSWORD": "p@ss/word"}
    postgres = environment("postgres", **given)
    url = settings_of(name, **given).database_url.get_secret_value()
    assert url == f"postgresql://{postgres['POSTGRES_USER']}@postgres/{postgres['POSTGRES_DB']}"
    assert environment(name, **given)["PGPASSWORD"] == postgres["POSTGRES_PASSWORD"] == "p@ss/word"
    assert SERVICES[name]["depends_on"] == {"postgres": {"condition": "service_healthy"}}


def test_the_proxy_is_told_of_both_replicas():
    proxy, port = SERVICES["proxy"], instruction("EXPOSE")
    variables = environment("proxy")
    servers = re.findall(r'^ +server \S+ "\$(\w+)"', PROXY_CONFIG, re.MULTILINE)
    assert [variables[server] for server in servers] == [f"{name}:{port}" for name in REPLICAS]
    assert proxy["depends_on"] == REPLICAS
    assert len(REPLICAS) == 2
    assert proxy["ports"][0].endswith(variables[re.search(r'bind "\$(\w+)"', PROXY_CONFIG)[1]])
    assert (ROOT / proxy["volumes"][0].partition(":")[0]).read_text() == PROXY_CONFIG


def test_one_variable_gives_caddy_its_domain_and_the_service_its_public_url(settings_of):
    given, caddy = {"CONNECTORS_DOMAIN": "connectors.example.org"}, SERVICES["caddy"]
    assert settings_of("connectors", **given).public_url == "https://connectors.example.org"
    assert environment("caddy", **given) == given | {"UPSTREAM": f"connectors:{instruction('EXPOSE')}"}
    config = (ROOT / caddy["volumes"][0].partition(":")[0]).read_text()
    assert set(re.findall(r"\{\$(\w+)", config)) == caddy["environment"].keys()
    without = subprocess.run(
        [each.replace("$$", "$") for each in caddy["command"]], env={}, capture_output=True
    )
    assert without.returncode
    assert b"CONNECTORS_DOMAIN" in without.stderr


def test_only_the_front_doors_are_published_each_on_its_own_loopback_port():
    published = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert published.pop("caddy") == ["80:80", "443:443"]
    assert published.keys() == {"connectors", "proxy"}
    pattern = rf"\$\{{PUBLISH_ADDRESS:-127\.0\.0\.1\}}:(\d+):{instruction('EXPOSE')}"
    assert len({re.fullmatch(pattern, mapping)[1] for (mapping,) in published.values()}) == 2
