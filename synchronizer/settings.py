"""Settings, from `CONNECTORS_*` environment variables."""

import os
import re
import ssl
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import SplitResult, unquote, urlsplit

import httpx
import platformdirs
from pydantic import Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from connectors import ConnectorError
from connectors.kit.guard import HostPolicy, tls_context
from schema.forms import trimmed

PREFIX = "CONNECTORS_"
MIN_SECRET_LENGTH = 16


class BadSetting(ConnectorError):
    """The service cannot start. The message is one line for the operator."""


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, hide_input_in_errors=True)

    data_dir: Path = Field(
        default_factory=lambda: platformdirs.user_data_path("fibery-connectors"),
        description="The folder of the SQLite ledger and the generated secret.",
    )
    database_url: SecretStr | None = Field(
        default=None, description="`postgresql://user:password@host/database`, for several replicas."
    )
    secret: SecretStr | None = Field(
        default=None,
        description="The root of all keys, at least 16 characters. Required with PostgreSQL. "
        "Otherwise one is generated into the data folder.",
    )
    allowed_hosts: Annotated[list[str], NoDecode] = Field(
        default=[],
        description="Host names or CIDRs, split by commas. When set, sources may be on these only, private "
        "or not. Otherwise on any public address and no private one.",
    )
    ca_file: Path | None = Field(
        default=None, description="A PEM file of certificate authorities to trust beside the usual ones."
    )
    access_key: SecretStr | None = Field(
        default=None, description="When set, every account form gains a required `access_key` field."
    )
    admin_token: SecretStr | None = Field(
        default=None, description="Opens `/console`, `/status` and `/metrics`, which are otherwise closed."
    )
    public_url: str | None = Field(default=None, description="How browsers and Fibery reach the service.")
    reply_memory: int = Field(
        default=576,
        ge=1,
        description="MiB that the sources' replies may take together. One account gets two thirds.",
    )
    domain: str | None = Field(
        default=None,
        description="The name for which Compose's Caddy serves HTTPS. The public URL defaults to it.",
    )
    page_size: int = Field(default=1000, ge=1, le=100_000, description="The most rows in a page to Fibery.")
    hold_removals: float = Field(
        default=3600,
        ge=0,
        le=30 * 86400,
        description="Seconds that a mass removal waits, in case the source was only briefly empty. "
        "0 for no wait.",
    )
    webhook_url: str = Field(
        default="https://webhooks-svc.fibery.io/apps/{app}",
        description="Where hints go, whatever the allowed hosts. `{app}` is Fibery's id for this app.",
    )
    webhook_proxy: SecretStr | None = Field(
        default=None,
        description="An HTTP proxy for hints and alerts, as `http://user:password@host:3128`. "
        "Sources are never reached through it.",
    )
    alert_url: SecretStr | None = Field(
        default=None, description="Where alerts go: an incoming webhook of Slack or Mattermost."
    )
    watch_interval: float = Field(
        default=60,
        ge=0,
        le=7 * 86400,
        description="Seconds between checks of a watched source. With 0, only a hook, a wake link, "
        "an action or the console starts a check.",
    )

    @model_validator(mode="before")
    @classmethod
    def _as_typed(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Env files leave carriage returns, spaces and (with Docker) quotes around values."""
        cleaned = {
            name: _unquoted(name, value) if isinstance(value, str) else value for name, value in given.items()
        }
        return {name: value for name, value in cleaned.items() if value != ""}

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, path: Path) -> Path:
        return _expanded(path)

    @field_validator("page_size", mode="before")
    @classmethod
    def _plain_digits(cls, value: Any) -> Any:
        # Otherwise 1.000 would be read as one.
        if isinstance(value, str) and not value.isdecimal():
            raise ValueError("must be a whole number in plain digits, such as 1000")
        return value

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _hosts(cls, value: Any) -> Any:
        entries = re.findall(r"[^,;\s]+", value) if isinstance(value, str) else value
        HostPolicy(entries)
        return entries

    @field_validator("ca_file")
    @classmethod
    def _certificates(cls, path: Path | None) -> Path | None:
        try:
            if path:
                tls_context(path := _expanded(path))
        except (OSError, ssl.SSLError):
            raise ValueError("must name a readable file of PEM certificates") from None
        return path

    @field_validator("public_url", "webhook_url")
    @classmethod
    def _web_address(cls, value: str | None) -> str | None:
        if value is None:
            return None
        if "{app}" in _address(value, "https://host.example.org").netloc:
            raise ValueError("may hold {app} only in its path")
        return value.rstrip("/")

    @field_validator("domain")
    @classmethod
    def _host_name(cls, value: str | None) -> str | None:
        if value and not re.fullmatch(r"[\w-]+(\.[\w-]+)*", value):
            raise ValueError("must be one host name, such as connectors.example.org, with no https://")
        return value

    @field_validator("alert_url")
    @classmethod
    def _incoming_webhook(cls, value: SecretStr | None) -> SecretStr | None:
        if value:
            _address(value.get_secret_value(), "https://chat.example.org/hooks/KEY")
        return value

    @field_validator("webhook_proxy")
    @classmethod
    def _proxy(cls, value: SecretStr | None) -> SecretStr | None:
        if value:
            url = _address(value.get_secret_value(), "http://proxy.example.org:3128")
            if url.path.strip("/") or url.query or url.fragment:
                raise ValueError("must end with the host or port. Percent-encode the password")
        return value

    @field_validator("database_url")
    @classmethod
    def _postgresql(cls, value: SecretStr | None) -> SecretStr | None:
        if value and not value.get_secret_value().startswith(("postgresql://", "postgres://")):
            raise ValueError("must start with postgresql://. Leave it unset for SQLite")
        # The rest of such a password would be taken for the host's name, and logged as that.
        if value and value.get_secret_value().partition("?")[0].count("@") > 1:
            raise ValueError("holds more than one @. Write one in the user name or password as %40")
        return value

    @field_validator("secret")
    @classmethod
    def _long_enough(cls, value: SecretStr | None) -> SecretStr | None:
        if value and len(value) < MIN_SECRET_LENGTH:
            raise ValueError(f"must have at least {MIN_SECRET_LENGTH} characters. Try `openssl rand -hex 32`")
        return value

    @model_validator(mode="after")
    def _replicas_share_a_secret(self) -> Self:
        if self.database_url and not self.secret:
            raise ValueError(f"{PREFIX}SECRET is required with PostgreSQL. Give every replica the same one")
        return self

    @model_validator(mode="after")
    def _public_url_from_the_domain(self) -> Self:
        if self.domain and not self.public_url:
            self.public_url = f"https://{self.domain}"
        return self

    def secret_values(self) -> list[str]:
        values = [value.get_secret_value() for _, value in self if isinstance(value, SecretStr)]
        for url in (self.database_url, self.webhook_proxy, self.alert_url):
            if url and (found := re.search(r"//[^:]*:(.+)@", url.get_secret_value())):
                values += [found[1], unquote(found[1])]
        return values


def load_settings(**overrides: Any) -> Settings:
    _refuse_misspelt_names()
    try:
        return Settings(**overrides)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        problem = first["msg"].removeprefix("Value error, ").replace("Input should", "must")
        name = f"{PREFIX}{str(first['loc'][0]).upper()}: " if first["loc"] else ""
        raise BadSetting(f"{name}{problem}.") from None


def _refuse_misspelt_names() -> None:
    """A misspelt access key would leave the service open. Unrelated names pass: Kubernetes sets some."""
    known = [name.upper() for name in Settings.model_fields]
    for name in os.environ:
        before, prefix, rest = name.upper().partition(PREFIX)
        if prefix and not trimmed(before) and (before or rest not in known):
            for meant in get_close_matches(rest.strip(), known, n=1, cutoff=0.85):
                raise BadSetting(
                    f"{name!a} is no setting. Write it as {PREFIX}{meant}, with no space or byte-order "
                    "mark around it."
                )


def _unquoted(name: str, value: str) -> str:
    value = trimmed(value)
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        return value[1:-1]
    if re.search(rf"\s(#|{PREFIX}\w+=)", value):
        raise ValueError(
            f"{PREFIX}{name.upper()}: seems to hold a comment or the next setting. Give that a line of its "
            "own, or put quotes around the value"
        )
    return value


def _address(value: str, example: str) -> SplitResult:
    with suppress(ValueError, httpx.InvalidURL):
        url = urlsplit(value)
        if url.scheme in ("http", "https") and httpx.URL(value).host and url.port != 0 and " " not in value:
            return url
    raise ValueError(f"must be an address such as {example}")


def _expanded(path: Path) -> Path:
    return Path(os.path.expanduser(path)).absolute()
