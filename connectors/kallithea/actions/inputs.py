"""Arguments that actions share, with the checks that Kallithea's web forms make and its API skips."""

import re
from collections.abc import Mapping
from typing import Any

from connectors import InvalidRequest
from schema import LongTextInput, PasswordInput, TextInput

_FORBIDDEN = re.compile(r"""[\s`?=\[\]\\;'"<>,~!@#$%^&*()+{}|:]|--|^[-.]|-$|^rm__""")


class PathInput(TextInput):
    """The path of a new repository or group."""

    def parse(self, value: Any) -> Any:
        names = [name.strip() for name in super().parse(value).strip("/").split("/")]
        if any(not name or not name.isprintable() or _FORBIDDEN.search(name) for name in names):
            raise ValueError(
                "is not a name that Kallithea takes. Use letters, digits, _ and, inside a name, . and single "
                "dashes, with / between groups, as in team/new-project"
            )
        if re.fullmatch(r"_admin|_\d+", names[0]):
            raise ValueError("is an address that Kallithea keeps for itself. Choose another")
        if len(path := "/".join(names)) > 255:
            raise ValueError("is longer than 255 characters. Shorten it")
        return path


class NameInput(TextInput):
    """The name of a user."""

    def parse(self, value: Any) -> Any:
        name = super().parse(value)
        if not re.fullmatch(r"\w[\w.-]{0,254}", name, re.ASCII) or name.isdecimal():
            raise ValueError("may hold only a-z, digits, _ . and -, and not only digits. Write it like j.doe")
        if name.lower() in ("default", "new_user"):
            raise ValueError("is one that Kallithea keeps for itself. Choose another")
        return name


class UserGroupNameInput(NameInput):
    """The name of a user group."""

    def parse(self, value: Any) -> Any:
        name = super().parse(value)
        if len(name) < 2 or name.startswith("_"):
            raise ValueError("must have two characters or more, and start with a letter or a digit")
        return name


class NewPasswordInput(PasswordInput):
    """A password that Kallithea's form for users would take."""

    def parse(self, value: Any) -> Any:
        password = super().parse(value)
        if len(password) < 6 or not password.isascii():
            raise ValueError("must have six characters or more, all of them ASCII. Choose another")
        return password


class EmailInput(TextInput):
    """The email address of a user."""

    def parse(self, value: Any) -> Any:
        address = super().parse(value).removeprefix("mailto:")
        if not re.fullmatch(r"[\w!#$%&'*+/=?^`{|}~.-]+@(?:[^\W_][\w-]*\.)+[^\W_][\w-]+", address):
            raise ValueError("is not an email address. Write it like name@example.org")
        return address


class RemoteInput(TextInput):
    """An address to clone or pull from."""

    def parse(self, value: Any) -> Any:
        address = super().parse(value)
        if not re.fullmatch(r"(https?|ssh|git)://[^\s/-]\S*", address):
            raise ValueError("is not a clone address. Write it like https://host.example.org/project")
        return address


def target(id: str, title: str, *, optional: bool = False) -> TextInput:
    return TextInput(id, title, "Its name, number, URL or the Id of its synced entity", optional=optional)


DESCRIPTION = LongTextInput("description", "Description", "Plain text", optional=True)
OWNER = TextInput(
    "owner", "Owner", "A user's name, email address, number or the Id of the synced entity", optional=True
)
REPOSITORY = target("repository", "Repository")
REPOSITORY_GROUP = target("repository_group", "Repository group")
USER = target("user", "User")
USER_GROUP = target("user_group", "User group")


def some_change(changes: Mapping[str, object]) -> Mapping[str, object]:
    if all(value is None for value in changes.values()):
        raise InvalidRequest("There is nothing to change. Fill in at least one of the optional arguments.")
    return changes
