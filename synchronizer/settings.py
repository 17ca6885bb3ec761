"""Settings, from `CONNECTORS_*` environment variables."""

import ssl
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

import platformdirs
from pydantic import Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from connectors import ConnectorError
from connectors.guard import HostPolicy, tls_context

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
        default=None, description="Opens `/console` and `/metrics`. Without it both are closed."
    )
    public_url: str | None = Field(default=None, description="How browsers and Fibery reach the service.")
    page_size: int = Field(default=1000, ge=1, le=100_000, description="The most rows in a page to Fibery.")
    webhook_url: str = Field(
        default="https://webhooks-svc.fibery.io/apps/{app}",
        description="Where hints go, whatever the allowed hosts. `{app}` is Fibery's id for this app.",
    )
    watch_interval: float = Field(
        default=60,
        ge=0,
        le=7 * 86400,
        description="Seconds between checks of a watched source. With 0, only a hook, an action or the "
        "console starts a check.",
    )

    @model_validator(mode="before")
    @classmethod
    def _as_typed(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Env files leave carriage returns, spaces and (with Docker) quotes around values."""
        cleaned = {
            name: _unquoted(value) if isinstance(value, str) else value for name, value in given.items()
        }
        return {name: value for name, value in cleaned.items() if value != ""}

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, path: Path) -> Path:
        return path.expanduser().absolute()

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _hosts(cls, value: Any) -> Any:
        entries = value.replace(",", " ").split() if isinstance(value, str) else value
        HostPolicy(entries)
        return entries

    @field_validator("ca_file")
    @classmethod
    def _certificates(cls, path: Path | None) -> Path | None:
        try:
            if path:
                tls_context(path)
        except (OSError, ssl.SSLError):
            raise ValueError("must name a readable file of PEM certificates") from None
        return path

    @field_validator("public_url", "webhook_url")
    @classmethod
    def _web_address(cls, value: str | None) -> str | None:
        if value is None:
            return None
        url = urlsplit(value)
        if url.scheme not in ("http", "https") or not url.hostname or url.port == 0 or " " in value:
            raise ValueError("must be an address such as https://host.example.org")
        if "{app}" in url.netloc:
            raise ValueError("may hold {app} only in its path")
        return value.rstrip("/")

    @field_validator("database_url")
    @classmethod
    def _postgresql(cls, value: SecretStr | None) -> SecretStr | None:
        if value and not value.get_secret_value().startswith(("postgresql://", "postgres://")):
            raise ValueError("must start with postgresql://. Leave it unset for SQLite")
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

    def secret_values(self) -> list[str]:
        return [value.get_secret_value() for _, value in self if isinstance(value, SecretStr)]


def load_settings(**overrides: Any) -> Settings:
    try:
        return Settings(**overrides)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        problem = first["msg"].removeprefix("Value error, ").replace("Input should", "must")
        name = f"{PREFIX}{str(first['loc'][0]).upper()}: " if first["loc"] else ""
        raise BadSetting(f"{name}{problem}.") from None


def _unquoted(value: str) -> str:
    value = value.strip()
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"" else value
