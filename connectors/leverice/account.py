"""How an account is given: one link, which is the whole credential."""

from schema import AuthMethod, UrlInput

WEB_API = AuthMethod(
    "leverice",
    "Leverice",
    "The Web API of one Leverice workspace.",
    [
        UrlInput(
            "webapi_url",
            "Web API URL",
            'As an administrator, run /createWapi -botName "Fibery" in any channel and copy the link.',
            secret=True,
            opaque=True,
        )
    ],
)
