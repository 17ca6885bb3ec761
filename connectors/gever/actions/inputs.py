"""What the actions' forms share, and how their values are sent."""

from typing import Any

from connectors.gever.client.site import SWISS_TIME, Site
from schema import DateInput, TextInput, text_to_html

USER = "A user id, user name, email address, full name or row id"
ORG_UNIT = TextInput(
    "org_unit", "Org unit", "Its id or name. Needed only if the responsible user is in several", optional=True
)


class LineInput(TextInput):
    """For GEVER's fields of one line, which refuse a line break."""

    def parse(self, value: Any) -> str:
        return " ".join(super().parse(value).splitlines())


def day_input(id: str, title: str, description: str) -> DateInput:
    """An optional date. A time in another zone gives the Swiss day."""
    return DateInput(id, title, description, optional=True, zone=SWISS_TIME)


def given(**values: object) -> dict[str, object]:
    """The values that are set. Dates are sent in ISO form."""
    return {name: value for name, value in values.items() if value is not None}


def task_text(site: Site, text: str | None) -> str | None:
    """What makes a task show this text as typed. The field holds HTML since GEVER 2025.2."""
    if text is None or not site.is_gever or site.is_older_than(2025, 2):
        return text
    return with_entities_kept(text_to_html(text))


def with_entities_kept(html: str) -> str:
    """GEVER resolves entities once before it reads HTML, so that "&lt;" would start a tag."""
    return html.replace("&", "&amp;")
