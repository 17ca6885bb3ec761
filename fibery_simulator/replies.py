"""An app's answers, as they are once the rules have checked them.

A key that the rules let pass with a finding is `Any`, since a lenient judge goes on after it.
"""

from typing import Any, NotRequired, Required, TypedDict


class FormField(TypedDict, total=False):
    """A field of an account form, or a filter."""

    id: Required[str]
    type: Any
    title: Any
    description: Any
    optional: Any
    secured: Any
    defaultValue: Any
    datalist: Any
    datalist_requires: Any


class AuthMethod(TypedDict):
    """One way to sign in."""

    id: str
    fields: NotRequired[list[FormField]]


class Duties(TypedDict, total=False):
    """What an app is responsible for."""

    dataSynchronization: Any
    dataImport: Any
    automations: Any


class Description(TypedDict):
    """The answer of `GET /`."""

    authentication: list[AuthMethod]
    responsibleFor: Duties
    actions: NotRequired[Any]


class OfferedType(TypedDict, total=False):
    """A type that an admin may tick."""

    id: Required[str]
    name: Any
    default: Any


class Config(TypedDict):
    """The answer of `config`."""

    types: list[OfferedType]
    filters: list[FormField]
    webhooks: NotRequired[Any]
    version: NotRequired[Any]


class Option(TypedDict):
    """An item of `datalist`."""

    title: Any
    value: Any


class Relation(TypedDict):
    """A link. One to Fibery's own users has a `kind` and may lack a `name`."""

    cardinality: str
    targetType: str
    targetFieldId: str
    targetName: str
    name: NotRequired[str]
    kind: NotRequired[Any]


class SchemaField(TypedDict, total=False):
    """A field of a type. With `ignore` it is switched off."""

    type: Required[str]
    name: Any
    subType: str
    options: list[dict[str, Any]]
    relation: Relation
    ignore: Any


Fields = dict[str, SchemaField]
Schema = dict[str, Fields]
"""The answer of `schema`: fields by type id and field id."""


class Webhook(TypedDict):
    """The answer of `webhooks`. Fibery keeps its other keys too."""

    id: str | float
    workspaceId: str | float
