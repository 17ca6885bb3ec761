"""How a run's counts compare with Fibery's plans, and what would cut them."""

from collections.abc import Mapping, Sequence

from fibery_simulator.plans import FREE_DATABASES, MONTHLY_ENTITIES
from schema import Input

_FREE_ENTITIES = MONTHLY_ENTITIES["Free"]


def compare(rows: Mapping[str, int], filters: Sequence[Input]) -> list[str]:
    """`rows` is the count of each selected type."""
    lines = []
    if total := sum(rows.values()):
        lines.append(f"Synced entities a month: this run's {total:,} would be {_place(total)}.")
        lines += [_how_to_cut(type_id, filters) for type_id in _worth_cutting(rows, filters)]
    if len(rows) > FREE_DATABASES:
        lines.append(
            f"Databases: these {len(rows)} are over Free's {FREE_DATABASES}. Choose fewer with --type."
        )
    return lines


def _place(total: int) -> str:
    limits = {f"{plan}'s {limit:,}": limit for plan, limit in MONTHLY_ENTITIES.items()}
    over = [f"over {plan}" for plan, limit in limits.items() if total > limit]
    within = [f"within {plan}" for plan, limit in limits.items() if total <= limit]
    seats = " (each paid seat adds a tenth)" if len(over) > 1 else ""
    return " and ".join(over[-1:] + within[:1]) + seats


def _worth_cutting(rows: Mapping[str, int], filters: Sequence[Input]) -> list[str]:
    """The largest types, until the rest fits the Free plan. If all fits, the largest that has a filter."""
    largest_first = sorted(filter(rows.get, rows), key=lambda type_id: -rows[type_id])
    rest, chosen = sum(rows.values()), []
    for type_id in largest_first:
        if rest > _FREE_ENTITIES:
            chosen.append(type_id)
            rest -= rows[type_id]
    return chosen or [each for each in largest_first if any(each in entry.narrows for entry in filters)][:1]


def _how_to_cut(type_id: str, filters: Sequence[Input]) -> str:
    if ids := [entry.id for entry in filters if type_id in entry.narrows]:
        return f"  To cut {type_id}, use --filter {' or '.join(ids)}."
    return f"  No filter cuts {type_id}. Leave it out with --type."
