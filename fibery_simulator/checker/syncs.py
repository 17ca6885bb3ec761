"""Steps that run syncs and compare what they leave."""

import json
import time
from typing import Any
from urllib.parse import parse_qs

from fibery_simulator.checker.inspection import Inspection, Skipped
from fibery_simulator.mirror import Tables, dangling_links
from fibery_simulator.replies import Fields
from fibery_simulator.rules.rows import Row
from fibery_simulator.rules.schema import relations
from fibery_simulator.run import Report
from fibery_simulator.sync import Sync


def run(check: Inspection, sync: Sync) -> Report:
    limit = check.options.max_seconds
    deadline = time.monotonic() + limit

    def watch_clock(type_id: str, number: int, answer: dict[str, Any]) -> None:
        if time.monotonic() > deadline:
            check.judge.fatal("time-limit", f"data {type_id}", f"The run was cut off after {limit:g} s.")

    return sync.run(on_page=watch_clock)


def fresh(check: Inspection, twin: Sync) -> Tables:
    run(check, twin)
    return twin.mirror


def first_sync(check: Inspection, sync: Sync) -> str:
    report = run(check, sync)
    return f"types {len(sync.types)}, pages {report.pages}, rows {report.row_count}"


def links(check: Inspection, sync: Sync) -> None:
    if not relations(sync.schema):
        raise Skipped("the schema has none")
    if check.narrowing(sync.filter):
        raise Skipped("a filter may leave out the rows that links point at")
    for link in dangling_links(sync.schema, sync.mirror):
        where = f"data {link.type_id}.{link.field_id}"
        check.judge.advice(
            "dangling-link", where, "The key matches no row, so the link stays empty.", link.key
        )


def files(check: Inspection, sync: Sync) -> str:
    """The start of one file of each field. Files at other addresses are none of the app's business."""
    count = 0
    for type_id, fields in sync.schema.items():
        for field_id in _file_fields(fields):
            values = (url for row in sync.mirror[type_id].values() for url in _listed(row.get(field_id)))
            if url := next((url for url in values if str(url).startswith("app://resource?")), None):
                sync.download(url, first_bytes=65536)
                count += 1
    if not count:
        raise Skipped("no row has an app://resource address")
    return f"{count} downloaded"


def later_syncs(check: Inspection, sync: Sync) -> str:
    """A later sync runs between two full ones. Where those agree, the mirror must agree with them.

    If they differ anywhere, a second round shows whether the next delta brings that change.
    """
    before = _comparable(sync, sync.snapshot())
    changed: dict[str, set[str]] = {}
    for _ in range(2):
        report = run(check, sync)
        mirror, after = _comparable(sync, sync.snapshot()), _comparable(sync, fresh(check, sync.twin()))
        for type_id, mode in report.modes.items():
            _compare(check, type_id, mode, before[type_id], mirror[type_id], after[type_id])
            fields = _changed_fields(before[type_id], after[type_id])
            if restless := fields & changed.get(type_id, set()):
                message = "These fields differ in every sync. Unless the source is busy, keep rows stable."
                check.judge.advice("unstable-rows", f"data {type_id}", message, sorted(restless))
            changed[type_id] = fields
        if before == after:
            break
        before = after
    deltas = list(report.modes.values()).count("delta")
    return f"types as a delta {deltas} of {len(sync.types)}, rows {report.row_count}"


def _compare(
    check: Inspection,
    type_id: str,
    mode: str,
    before: dict[str, Row],
    mirror: dict[str, Row],
    after: dict[str, Row],
) -> None:
    judge, where = check.judge, f"data {type_id}"
    for row_id in before | mirror:
        old, held, new = before.get(row_id), mirror.get(row_id), after.get(row_id)
        if old and new and not held:
            if mode == "full":
                message = "A later run counts as full but leaves out rows that exist, so Fibery deletes them."
            else:
                message = "After a delta the mirror lacks rows that every full sync has."
            judge.error("lost-rows", where, message, row_id)
        elif mode == "full" or old != new or not held or held == new:
            continue
        elif not new:
            message = (
                "After a delta the mirror holds rows that no full sync has. Send REMOVE, or answer full."
            )
            judge.error("stale-rows", where, message, row_id)
        elif held.items() <= new.items():
            message = "Send whole rows in a delta: fields that are left out may be cleared."
            judge.advice("partial-rows", where, message, sorted(new.keys() - held.keys()))
        else:
            message = "After a delta these fields differ from what every full sync gives."
            judge.error("stale-rows", where, message, sorted(_changed_fields({"": held}, {"": new})))


def _changed_fields(before: dict[str, Row], after: dict[str, Row]) -> set[str]:
    """With "id" among them if rows both came and went."""
    fields = {"id"} if before.keys() - after.keys() and after.keys() - before.keys() else set()
    for row_id in before.keys() & after.keys():
        if (old := before[row_id]) != (new := after[row_id]):
            fields |= {key for key in old | new if old.get(key) != new.get(key)}
    return fields


def _comparable(sync: Sync, tables: Tables) -> Tables:
    """Without what makes no difference to Fibery: empty and undeclared fields, order, and signed URLs."""
    result: Tables = {}
    for type_id, table in tables.items():
        fields = sync.schema[type_id]
        file_fields = _file_fields(fields)
        result[type_id] = {
            row_id: {
                key: sorted(_identity(each, key in file_fields) for each in _listed(value))
                for key, value in row.items()
                if key in fields and value not in (None, "", [])
            }
            | {"id": row_id}
            for row_id, row in table.items()
        }
    return result


def _identity(value: Any, is_file: bool) -> str:
    if not isinstance(value, str):
        return json.dumps(value, sort_keys=True)
    return parse_qs(value.partition("?")[2]).get("__file-key", [value])[0] if is_file else value


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _file_fields(fields: Fields) -> list[str]:
    return [key for key, field in fields.items() if field.get("subType") in ("file", "files")]
