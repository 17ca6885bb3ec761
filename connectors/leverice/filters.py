"""What a sync can leave out."""

from schema import FlagInput, ListInput

ROOT_CHANNELS = ListInput(
    "leverice_root_channels",
    "Root channels",
    "Only these channels and everything beneath them. Leave it empty for the whole workspace.",
    optional=True,
    narrows=["leverice_channel"],
)
SKIP_DEACTIVATED = FlagInput(
    "leverice_skip_deactivated",
    "Leave out deactivated users",
    "A user who is deactivated is then removed from Fibery.",
    optional=True,
    narrows=["leverice_user"],
)
