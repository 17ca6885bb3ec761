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


def invalid(messages: dict[str, str]) -> Refusal:
    """By field. A field's `type` may only repeat its name."""
    fields = [{"field": name, "type": name, "translated_message": text} for name, text in messages.items()]
    body = {
        "type": "BadRequest",
        "message": repr([{"field": name, "message": text} for name, text in messages.items()]),
        "translated_message": "Inputs not valid",
        "additional_metadata": {"fields": fields},
    }
    return Refusal(400, body)


def nested(status: int, type: str, **details: Any) -> Refusal:
    """The form that workflows and `@login` use."""
    return Refusal(status, {"error": {"type": type, **details}})


def oauth(status: int, error: str, description: str) -> Refusal:
    return Refusal(status, {"error": error, "error_description": description})
