"""The account form."""

from schema import AuthMethod, KeyInput, UrlInput

TOKEN = AuthMethod(
    "library",
    "Library",
    "Sign in with a token.",
    [
        UrlInput("url", "Address", "The library's site."),
        KeyInput("token", "Token", "From your profile page."),
    ],
)
