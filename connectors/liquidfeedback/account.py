"""The ways to sign in."""

import re

from connectors import Account, InvalidRequest
from connectors.liquidfeedback.client.database import Login
from schema import (
    AuthMethod,
    ChoiceInput,
    HostInput,
    IntegerInput,
    KeyInput,
    PasswordInput,
    TextInput,
    UrlInput,
)

LFAPI = AuthMethod(
    "liquidfeedback",
    "LiquidFeedback",
    "For Core 2.0 to 3.0: the address of the site's API server (lfapi), and maybe a member's API key.",
    [
        UrlInput(
            "url",
            "API address",
            "Such as https://vote.example.org/api",
            api_path="/info|/session",
        ),
        KeyInput(
            "api_key",
            "API key",
            "From your developer settings in LiquidFeedback. Without one, only public data can be "
            "read, and no action works.",
            optional=True,
        ),
    ],
)

DATABASE = AuthMethod(
    "liquidfeedback_database",
    "LiquidFeedback database",
    "For Core 3.2 and 4: a role that may read the site's PostgreSQL database. It can run no actions.",
    [
        HostInput("host", "Host", "The database server, such as db.example.org"),
        IntegerInput("port", "Port", "5432 if left empty.", optional=True),
        TextInput("database", "Database", "Its name, usually liquid_feedback"),
        TextInput("username", "User name", "The role that `fibery-connectors liquidfeedback-grant` made."),
        PasswordInput("password", "Password", "That role's password."),
        ChoiceInput(
            "tls",
            "TLS",
            "verify (the default) checks the server's certificate, require only encrypts, off does neither.",
            optional=True,
            choices={"verify": "verify-full", "require": "require", "off": "disable"},
        ),
    ],
)


def database_login(account: Account) -> Login:
    values = account.values
    port = 5432 if values["port"] is None else values["port"]
    if not 0 < port < 2**16:
        raise InvalidRequest("Port (port) must be between 1 and 65535, such as 5432.")
    for name in ("database", "username", "password"):
        # libpq would stop reading at a NUL, and fill the options after it from the environment.
        if re.search("[\0\ud800-\udfff]", values[name]):
            raise InvalidRequest(f"The field {name} holds a character that cannot be sent. Type it again.")
    return Login(
        values["host"],
        port,
        values["database"],
        values["username"],
        values["password"],
        values["tls"] or "verify",
    )
