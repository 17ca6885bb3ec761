"""Request parameters, written so that none of the requests that end a real lfapi can be built."""

from collections.abc import Mapping, Sequence

Query = Mapping[str, str | int | Sequence[str | int]]

OPEN_STATES = ("admission", "discussion", "verification", "voting")
CLOSED_STATES = (
    "calculation",
    "finished_with_winner",
    "finished_without_winner",
    "canceled_revoked_before_accepted",
    "canceled_issue_not_accepted",
    "canceled_after_revocation_during_discussion",
    "canceled_after_revocation_during_verification",
    "canceled_no_initiative_admitted",
    "canceled_by_admin",
)


def encode(query: Query) -> dict[str, str]:
    """One text for each parameter: lfapi dies of a repeated one, so lists are joined by commas."""
    encoded = {}
    for name, value in query.items():
        if isinstance(value, str | int):
            encoded[name] = str(value)
        elif value:
            encoded[name] = ",".join(map(str, value))
        else:
            raise ValueError(f"lfapi would read an empty {name} as no filter")
    if "session_key" in encoded:
        raise ValueError("lfapi dies of an unknown session key, so only a fresh login may add one")
    if "issue_state" in encoded and set(encoded["issue_state"].split(",")) - {*OPEN_STATES, *CLOSED_STATES}:
        raise ValueError("lfapi dies of the pseudo-state 'closed', so only real states may be named")
    return encoded
