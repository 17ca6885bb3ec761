"""The two account forms, and how to read what people paste into them."""

import json
import re
import textwrap
from typing import Any

from schema import AuthMethod, Input, PasswordInput, TextInput, UrlInput

TOKEN_PATH = "/@@oauth2-token"

_MAX_KEY_FILE = 50_000
# What mail programs, chats and word processors do to a text on its way.
_REPAIRS = str.maketrans(
    dict.fromkeys("“”„«»", '"')
    | dict.fromkeys("\xa0\u202f\t", " ")
    | dict.fromkeys("\r\n\u2028\u2029\ufeff\u200b\u200e\u200f\xad")
)
_PEM = re.compile(r"BEGIN ?(RSA ?)?PRIVATE ?KEY[-–—]+(.+?)[-–—]+END", re.DOTALL)
_LANGUAGES = {
    "de": ("de", "deutsch", "german"),
    "fr": ("fr", "français", "francais", "french"),
    "en": ("en", "english"),
}

SITE = UrlInput(
    "url",
    "Address",
    "The address of the GEVER site, such as https://gever.example.org/fd",
    api_path=r"/(?:@|%40)[^/]*|/\+\+api\+\+|/login(?:_form)?|/view",
)


class ServiceKeyInput(Input):
    """Gives one JSON text for every spelling of a key file."""

    def parse(self, value: Any) -> str:
        given = value if isinstance(value, dict) else _key_file(super().parse(value))
        key = {}
        for name in ("client_id", "private_key", "token_uri", "user_id"):
            if not isinstance(text := given.get(name), str) or not text.strip():
                raise ValueError(f"has no {name}. Paste the whole key file, from {{ to }}")
            key[name] = text.strip()
        if not key["token_uri"].endswith(TOKEN_PATH):
            raise ValueError(f"has a token_uri that does not end in {TOKEN_PATH}. Paste the file unchanged")
        try:
            SITE.parse(key["token_uri"])
        except ValueError as error:
            raise ValueError(f"has a token_uri that {error}") from None
        return json.dumps(key | {"private_key": _pem(key["private_key"])})


class LanguageInput(Input):
    """Gives de, fr or en for a language's code or name."""

    def parse(self, value: Any) -> str:
        word = re.split(r"[-_]", super().parse(value).casefold())[0]
        for code, spellings in _LANGUAGES.items():
            if word in spellings:
                return code
        raise ValueError(f"must be one of: {', '.join(_LANGUAGES)}")


def _key_file(text: str) -> dict[str, object]:
    text = text[:_MAX_KEY_FILE].translate(_REPAIRS)
    inner = text[text.find("{") : max(text.rfind("}"), 0)].rstrip(", ") + "}"
    try:
        # A file that went through a settings form or a shell may have been quoted once more.
        found = json.loads(json.loads(f'"{inner}"') if '\\"client_id' in inner else inner, strict=False)
    except (ValueError, RecursionError):
        raise ValueError("is not the JSON of a service key. Paste the whole key file, from { to }") from None
    return dict(found)


def _pem(text: str) -> str:
    found = _PEM.search(text[:_MAX_KEY_FILE])
    body = re.sub(r"\\+[rn]|\s", "", found[2]) if found else ""
    if not found or len(body) % 4 or not re.fullmatch(r"[A-Za-z0-9+/]+={0,2}", body):
        raise ValueError("holds a damaged private_key. Paste the key file again, or issue a new key")
    label = "RSA PRIVATE KEY" if found[1] else "PRIVATE KEY"
    return f"-----BEGIN {label}-----\n{textwrap.fill(body, 64)}\n-----END {label}-----\n"


LANGUAGE = LanguageInput(
    "language", "Language", "de, fr or en, for folder titles and labels. Empty: the site's own", optional=True
)

KEY = AuthMethod(
    "gever_key",
    "GEVER service key",
    "A service key, issued in GEVER by a user with the role ServiceKeyUser. It acts with that user's rights.",
    [ServiceKeyInput("service_key", "Service key", "The whole key file, from { to }", secret=True), LANGUAGE],
)

PASSWORD = AuthMethod(
    "gever_password",
    "GEVER user name and password",
    "For a site that accepts passwords, and for plain Plone.",
    [
        SITE,
        TextInput("username", "User name", "The name that you sign in with"),
        PasswordInput("password", "Password", "That user's password"),
        LANGUAGE,
    ],
)
