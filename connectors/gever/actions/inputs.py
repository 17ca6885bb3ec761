"""What the actions' forms share."""

from typing import Any

from schema import TextInput


class LineInput(TextInput):
    """For GEVER's fields of one line, which refuse a line break."""

    def parse(self, value: Any) -> str:
        return " ".join(super().parse(value).splitlines())


def given(**values: Any) -> dict[str, Any]:
    """The values that are set. Dates are sent in ISO form."""
    return {name: value for name, value in values.items() if value is not None}
