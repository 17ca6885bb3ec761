"""The shapes of GEVER's replies, as far as they are read."""

from typing import Generic, NotRequired, Required, TypedDict, TypeVar

T = TypeVar("T")


class Listing(TypedDict, Generic[T]):
    """One page of any listing."""

    items: list[T]
    items_total: int


class CurrentUser(TypedDict):
    """Whom the site takes the account for."""

    id: str
    fullname: NotRequired[str | None]


class Features(TypedDict, total=False):
    """What is switched on."""

    solr: bool
    meetings: bool
    workspace: bool
    workspace_todo: bool
    contacts: str


_Located = TypedDict("_Located", {"@id": str})
_Typed = TypedDict("_Typed", {"@id": str, "@type": str})
_MaybeLocated = TypedDict("_MaybeLocated", {"@id": str}, total=False)


class Config(_MaybeLocated, total=False):
    """`@config`."""

    root_url: str
    version: str
    application_type: str
    current_user: CurrentUser
    features: Features
    primary_repository: str | None
    ris_base_url: str
    max_dossier_levels: int


class MenuEntry(TypedDict):
    """An entry of one of plain Plone's menus."""

    id: str


class Components(TypedDict):
    """What `expand` adds to an object."""

    actions: dict[str, list[MenuEntry]]


ContentType = TypedDict("ContentType", {"@id": str})
Portal = TypedDict("Portal", {"@id": str, "@type": str, "@components": Components})


class Item(_Typed, total=False):
    """One hit of a search. Columns that only pass through to a field are not named here."""

    UID: Required[str]
    path: Required[str]
    """Added here: the object's path below the site."""
    unindexed: bool
    """Added here: the catalog has the object, and Solr does not."""
    title: str | None
    title_de: str | None
    title_fr: str | None
    title_en: str | None
    review_state: str | None
    reference: str | None
    created: str | None
    modified: str | None
    changed: str | None
    trashed: bool | None
    responsible: str | None
    issuer: str | None
    creator: str | None
    checked_out: str | None
    approval_state: str | None
    touched: str | None
    filename: str | None
    bumblebee_checksum: str | None
    getObjSize: str | None


class Term(TypedDict):
    """A choice of a vocabulary, or an actor in an object."""

    token: str
    title: str


class Actor(TypedDict):
    """An item of `@actors`."""

    identifier: str
    label: str
    actor_type: str


class User(TypedDict, total=False):
    """An item of `@ogds-user-listing`."""

    userid: Required[str]
    username: str | None
    title: str | None
    firstname: str | None
    lastname: str | None
    email: str | None
    email2: str | None
    active: bool


class Group(TypedDict):
    """An item of `@ogds-group-listing`."""

    groupid: str


class Team(TypedDict):
    """An item of `@team-listing`."""

    team_id: int
    title: str
    groupid: str
    org_unit_id: str
    org_unit_title: NotRequired[str]
    active: bool


class Change(TypedDict):
    """What a response did to one field."""

    field_id: str
    before: object
    after: object


class Titled(TypedDict):
    """Another object that a reply names."""

    title: str


class Response(TypedDict, total=False):
    """A comment, transition or other entry in an object's history."""

    response_id: Required[int]
    response_type: str
    transition: str | None
    created: str
    creator: Term
    text: str | None
    changes: list[Change]
    added_objects: list[Titled | None]


RichText = TypedDict("RichText", {"data": str | None, "content-type": str})


class Details(TypedDict, total=False):
    """What a GET of a task or to-do tells beyond a search."""

    UID: str
    title: str
    deadline: str | None
    task_type: Term | None
    text: RichText | str | None
    date_of_completion: str | None
    expectedStartOfWork: str | None
    expectedDuration: float | None
    expectedCost: float | None
    effectiveDuration: float | None
    effectiveCost: float | None
    is_private: bool
    responses: list[Response]


class Folder(TypedDict, total=False):
    """A GET of a repository folder."""

    is_leafnode: bool
    allow_add_businesscase_dossier: bool


StoredFile = TypedDict("StoredFile", {"filename": str | None, "content-type": str | None})


class Document(TypedDict, total=False):
    """A GET of a document or mail."""

    file: StoredFile | None
    original_message: StoredFile | None
    message: StoredFile | None


class Transition(_Located):
    """A transition that the account may run now."""

    title: str


class Workflow(TypedDict):
    """`@workflow`."""

    transitions: list[Transition]


class Webaction(TypedDict, total=False):
    """An item of `@webactions`."""

    action_id: Required[int]
    title: Required[str]
    unique_name: str | None
    owner: str


class KeyFile(TypedDict):
    """A service key."""

    client_id: str
    user_id: str
    token_uri: str
    private_key: str
