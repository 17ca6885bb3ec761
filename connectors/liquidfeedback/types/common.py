"""Fields that several types have."""

from connectors.liquidfeedback.types.values import days
from schema import Integer, Link, Number, Text

SOURCE_ID = Integer("liquidFeedbackId", "LiquidFeedback Id", "id")
EXTERNAL_REFERENCE = Text("externalReference", "External Reference", "external_reference")
PHASE_LENGTHS = [
    Number(f"{phase}Days", f"{phase.title()} Time", days(f"{phase}_time"), unit="days")
    for phase in ("admission", "discussion", "verification", "voting")
]
MINIMUM_ADMISSION = Number(
    "minAdmissionDays", "Minimum Admission Time", days("min_admission_time"), unit="days"
)


def owner(kind: str, reverse: str) -> Link:
    """The link that a record's `issue_id`, `member_id` or the like makes."""
    return Link(kind, kind.title(), f"{kind}_id", to=f"liquidfeedback_{kind}", reverse=reverse)
