"""The account form."""

from functools import cache
from typing import Any
from zoneinfo import available_timezones

from schema import AuthMethod, KeyInput, TextInput, UrlInput


@cache
def _zones() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}


class TimeZoneInput(TextInput):
    def parse(self, value: Any) -> Any:
        name = _zones().get(super().parse(value).replace(" ", "_").lower())
        if name is None:
            raise ValueError("is not an IANA time zone. Write it like Europe/Zurich or UTC")
        return name


API_KEY = AuthMethod(
    "kallithea",
    "Kallithea",
    "Connect with a user's API key. Fibery gets what that user may see.",
    [
        UrlInput(
            "url",
            "Kallithea address",
            "Where you open Kallithea, such as https://code.example.org",
            api_path=r"/_admin(?:/.*)?",
        ),
        KeyInput("api_key", "API key", "In Kallithea, under My Account > API Keys"),
        TimeZoneInput(
            "timezone",
            "Time zone of the server",
            "Such as Europe/Zurich. Kallithea gives times without their zone. UTC if left empty",
            optional=True,
        ),
    ],
)
