"""The ways to sign in."""

from schema import AuthMethod, KeyInput, UrlInput

LFAPI = AuthMethod(
    "liquidfeedback",
    "LiquidFeedback",
    "The address of the site's API server (lfapi), and a member's API key if you have one.",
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
