"""GEVER's forms of error."""

from typing import Any


class Refusal(Exception):
    def __init__(self, status: int, body: Any) -> None:
        self.status = status
        self.body = body


def raised(status: int, type: str, message: str) -> Refusal:
    return Refusal(status, {"type": type, "message": message})


def unauthorized() -> Refusal:
    return raised(401, "Unauthorized", "You are not authorized to access this resource.")


def not_found() -> Refusal:
    return raised(404, "NotFound", "Resource not found")


def invalid(field: str, type: str, message: str) -> Refusal:
    body = {
        "type": "BadRequest",
        "message": f"[{{'field': '{field}', 'message': u'{type}', 'error': 'ValidationError'}}]",
        "translated_message": "Inputs not valid",
        "additional_metadata": {"fields": [{"field": field, "type": type, "translated_message": message}]},
    }
    return Refusal(400, body)


def nested(status: int, type: str, **details: Any) -> Refusal:
    """The form that workflows and `@login` use."""
    return Refusal(status, {"error": {"type": type, **details}})


def oauth(status: int, error: str, description: str) -> Refusal:
    return Refusal(status, {"error": error, "error_description": description})
