"""Fields that link to rows of another type, or to Fibery's own users."""

from dataclasses import dataclass
from typing import Any, ClassVar

from schema.fields import Field, distinct, email_address
from schema.ids import row_id


@dataclass(frozen=True, kw_only=True)
class Relation(Field):
    reverse: str
    """The name of the field that Fibery adds to the other side."""

    cardinality: ClassVar[str] = "many-to-one"

    def target(self) -> dict[str, str]:
        raise NotImplementedError

    def describe(self) -> dict[str, Any]:
        # Fibery keeps the key in a hidden text field, which needs a name of its own.
        relation = {"cardinality": self.cardinality, "name": self.name, "targetName": self.reverse}
        return super().describe() | {"name": f"{self.name} Key", "relation": relation | self.target()}


@dataclass(frozen=True, kw_only=True)
class Link(Relation):
    """Takes the key of a record of the type `to`. Left out of a sync that does not select that type."""

    to: str

    def convert(self, value: Any) -> Any:
        return row_id(value) if value != "" else None

    def target(self) -> dict[str, str]:
        return {"targetType": self.to, "targetFieldId": "id"}


class Links(Link):
    """Takes the keys of any number of records of the type `to`."""

    type = "array[text]"
    cardinality = "many-to-many"

    def convert(self, value: Any) -> list[str]:
        return distinct(super().convert, value)


class FiberyUser(Relation):
    """Takes an email address. Fibery matches it case by case, so it is sent in lower case."""

    def convert(self, value: Any) -> Any:
        address = email_address(value)
        return address and address.lower()

    def target(self) -> dict[str, str]:
        return {"kind": "native", "targetType": "fibery/user", "targetFieldId": "user/email"}


class FiberyUsers(FiberyUser):
    """Takes email addresses, and links to each of Fibery's users that has one of them."""

    type = "array[text]"
    cardinality = "many-to-many"

    def convert(self, value: Any) -> list[str]:
        return distinct(super().convert, value)
