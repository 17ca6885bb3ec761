"""Steps that ask the app something unusual, to show a mistake that an ordinary sync hides."""

import json
import re
from datetime import UTC
from typing import Any

from fibery_simulator.checker.inspection import Inspection, Skipped
from fibery_simulator.checker.syncs import fresh, run
from fibery_simulator.client import timestamp
from fibery_simulator.errors import AppError
from fibery_simulator.replies import Config
from fibery_simulator.rules.shapes import is_number
from fibery_simulator.rules.values import parse_time
from fibery_simulator.sync import Sync
from fibery_simulator.webhooks import forwarded, pre_process
from fibery_simulator.wire import parse_json

_MODIFICATION_TIME = re.compile("updated|modified|changed|edited", re.IGNORECASE)
_JSON = {"content-type": "application/json"}
_DAY = 86400


def look_back(check: Inspection, sync: Sync) -> None:
    """Claim that the last sync came a minute after the newest change, which should be sent again."""
    now = check.fibery.now()
    changes = [
        (moment, type_id, row_id)
        for type_id, fields in sync.schema.items()
        for key, field in fields.items()
        if field["type"] == "date" and "subType" not in field and _MODIFICATION_TIME.search(key)
        for row_id, row in sync.mirror[type_id].items()
        if (moment := _seconds(row.get(key)))
    ]
    newest = max((change for change in changes if 0 < change[0] < now), default=None)
    if newest is None:
        raise Skipped("no row says when it was changed")
    changed_at, type_id, row_id = newest
    twin = sync.twin()
    twin.last_synchronized_at = min(changed_at + 60, now)
    report = run(check, twin)
    # Any row will do, since that very one may have been deleted meanwhile.
    if report.modes[type_id] == "delta" and not report.counts[type_id]:
        message = "Look back a couple of hours before lastSynchronizedAt, or late changes are lost."
        check.judge.advice("no-look-back", f"data {type_id}", message, row_id)


def _seconds(date: Any) -> float | None:
    if is_number(date):
        return float(date / 1000) if abs(date) < 2**53 else None
    moment = parse_time(date)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if moment else None


def filter_key(check: Inspection, sync: Sync, config: Config) -> None:
    """Send the filter under "filters" too, a key that Fibery never sends. It must change nothing."""
    dates = [field["id"] for field in config["filters"] if field.get("type") == "datebox"]
    given = check.narrowing(sync.filter)
    values = given or dict.fromkeys(dates[:1], timestamp(check.fibery.now() + _DAY))
    if not values:
        raise Skipped("it needs --filter" if config["filters"] else "the app has no filters")

    def ids(extra_keys: dict[str, Any]) -> dict[str, set[str]]:
        twin = sync.twin()
        twin.filter, twin.extra_keys = sync.filter | values, extra_keys
        return {type_id: set(table) for type_id, table in fresh(check, twin).items()}

    try:
        plain, misspelt = ids({}), ids({"filters": values})
        # Asking again tells the key's effect from a change in the source.
        if plain != misspelt and ids({}) == plain:
            message = 'The app reads "filters". Fibery sends "filter", so filters have no effect.'
            check.judge.error("filter-key", "data", message)
    except AppError as error:
        if given:
            raise
        raise Skipped("the app does not take a sample date, so it needs --filter") from error


def strange_event(check: Inspection) -> None:
    pre_process(check.fibery, _JSON, b'{"sentBy": "fibery-connectors check"}')


def sample_event(check: Inspection, sync: Sync) -> None:
    if check.options.event is None:
        raise Skipped("it needs --event")
    headers, body = _JSON | forwarded(check.options.event[0]), check.options.event[1]
    payload = parse_json(body)
    if pre_process(check.fibery, headers, body).workspace_ids:
        sync.transform(headers, payload)
        return
    envelope = {"headers": headers, "params": headers, "body": payload, "payload": payload}
    if pre_process(check.fibery, _JSON, json.dumps(envelope).encode()).workspace_ids:
        message = "The app expects headers and body in an envelope. Fibery forwards the event as it came."
        check.judge.error("event-envelope", "pre-process", message)
    else:
        message = "The event matches no workspace, so transform was not tried. Is its signature still valid?"
        check.judge.advice("event-unmatched", "pre-process", message)
