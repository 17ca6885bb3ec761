"""What a sync can leave out."""

from schema import FlagInput

ON_LOAN = FlagInput(
    "library_on_loan",
    "Only books on loan",
    "A book that is returned leaves Fibery.",
    optional=True,
    narrows=["library_book"],
)
