"""Choices that each site words in its own language, and may extend."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from connectors import InvalidRequest
from connectors.gever.client import Client
from connectors.gever.client.replies import Term
from schema import Candidate, ChoiceError, TextInput, choose


@dataclass(frozen=True)
class Vocabulary:
    """An action's argument whose choices are one or more of GEVER's vocabularies."""

    id: str
    title: str
    stock: Mapping[str, str]
    """Token to label. These need no request. The first is the default."""
    names: Sequence[str]
    """What `@vocabularies` calls its parts."""

    @property
    def input(self) -> TextInput:
        """The field of the form."""
        description = f"Its name as GEVER shows it, or an id: {', '.join(self.stock)}. Empty: the first"
        return TextInput(self.id, self.title, description, optional=True)

    async def token(self, client: Client, text: str | None) -> str:
        """The token of the choice that the text names."""
        if text is None:
            return next(iter(self.stock))
        with suppress(ChoiceError):
            return self._choose(text, self.stock)
        terms = await self._terms(client) or self.stock
        try:
            return self._choose(text, terms)
        except ChoiceError as error:
            raise InvalidRequest(f"{self.title} must be one of: {error.choices}") from None

    def _choose(self, text: str, terms: Mapping[str, str]) -> str:
        candidates = [
            Candidate(id, f"{id} ({label})", ids=[id], names=[label]) for id, label in terms.items()
        ]
        return choose(text, candidates, self.title.lower(), slugs=True)

    async def _terms(self, client: Client) -> dict[str, str]:
        terms: dict[str, str] = {}
        for name in self.names:
            path = f"/@vocabularies/{name}"
            # Plain Plone has none of them, and teamraum hides some.
            if reply := await client.unless_refused([401, 403, 404], "GET", path, params={"b_size": 1000}):
                terms |= {term["token"]: term["title"] for term in client.items(reply, Term)}
        return terms


TASK_TYPES = Vocabulary(
    "task_type",
    "Task type",
    {
        "direct-execution": "For direct execution",
        "information": "For your information",
        "approval": "For approval",
        "correction": "For correction",
        "comment": "For comment",
        "report": "For a report",
    },
    [
        f"opengever.task.{ways}directional_by_{how}"
        for ways in ("uni", "bi")
        for how in ("reference", "value")
    ],
)

JOURNAL_CATEGORIES = Vocabulary(
    "category",
    "Category",
    {
        "information": "Information",
        "phone-call": "Phone call",
        "meeting": "Meeting",
        "appointment": "Appointment",
        "other": "Other",
    },
    ["opengever.journal.manual_entry_categories"],
)
