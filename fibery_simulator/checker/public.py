"""Steps that need no account."""

from typing import Any

from fibery_simulator.checker import conventions
from fibery_simulator.checker.inspection import Inspection, Skipped
from fibery_simulator.client import new_id
from fibery_simulator.errors import AppError
from fibery_simulator.replies import Config
from fibery_simulator.rules.forms import check_config, required_fields
from fibery_simulator.rules.schema import check_schema
from fibery_simulator.wire import NO_SUCH_ROUTE, SYNCHRONIZER, Answer


def logo(check: Inspection) -> None:
    answer = check.wire.send("GET", "/logo")
    if answer.status in NO_SUCH_ROUTE:
        raise Skipped("the app has none")
    is_svg = answer.status == 200 and "image/svg+xml" in answer.headers.get("content-type", "")
    if not is_svg and answer.status not in (204, 302):
        message = "Answer with image/svg+xml, 204 or 302. Otherwise Fibery shows its default logo."
        check.judge.advice("logo", answer.where, message)


def empty_forms(check: Inspection) -> None:
    """An empty form, unlike made-up credentials, can lock nobody out and names no host to call."""
    for method in check.fibery.app()["authentication"][:20]:
        where = f"POST /validate ({method['id']}, empty form)"
        answer = _required_route(check, "/validate", {"id": method["id"], "fields": {}}, where)
        if answer.status == 401:
            check.wire.error_of(answer)
        if required_fields(method) and answer.status != 401:
            message = f"Refuse an account that cannot work with status 401, not {answer.status}."
            check.judge.advice("validate-status", where, message)


def config(check: Inspection) -> Config | None:
    answer = _required_route(check, f"{SYNCHRONIZER}/config", {})
    if answer.ok:
        offer = check_config(check.judge, check.wire.object_of(answer))
        conventions.check_types(check.judge, offer)
        return offer
    message = f"The account is optional here, but without one the status is {answer.status}."
    check.judge.advice("config-needs-account", answer.where, message)
    return None


def sync_routes(check: Inspection, public_config: Config | None) -> None:
    """That the routes exist, and the schema if the app gives it to anyone."""
    types = [each["id"] for each in public_config["types"]] if public_config else []
    request = {"types": types, "filter": {}, "account": {}}
    schema = _required_route(check, f"{SYNCHRONIZER}/schema", request).object or {}
    if types and all(type_id in schema for type_id in types):
        conventions.check_names(check.judge, check_schema(check.judge, schema, types))
    request |= {"types": types[:1], "requestedType": types[0] if types else "", "schema": {}}
    _required_route(check, f"{SYNCHRONIZER}/data", request)


def account_deletion(check: Inspection) -> None:
    """Lets the app forget this check's accounts. Given the credentials, it might revoke them."""
    fibery = check.fibery
    for account_id in fibery.account_ids or [new_id()]:
        account = {"_id": account_id, "app": fibery.app_id}
        answer = _probe(check, "DELETE", "/api/v1/account", account)
        if not answer.ok:
            message = f"Always answer 200, not {answer.status}: an error can block an account's deletion."
            check.judge.advice("account-deletion", answer.where, message)
            return


def _required_route(check: Inspection, path: str, body: dict[str, Any], where: str = "") -> Answer:
    answer = _probe(check, "POST", path, body, where)
    if 300 <= answer.status < 400:
        check.wire.error_of(answer)
    if answer.status in NO_SUCH_ROUTE:
        # The route itself may say "not found". Then its words differ from those for no route at all.
        nowhere = _probe(check, "POST", f"{path}-missing", body)
        if answer.object is None or nowhere.text.replace("-missing", "") == answer.text:
            check.judge.fatal("missing-route", f"POST {path}", "Fibery needs this route.")
    return answer


def _probe(check: Inspection, method: str, path: str, body: dict[str, Any], where: str = "") -> Answer:
    """Fibery hardly sends so bare a request, so an app that hangs on it may still work."""
    try:
        return check.wire.send(method, path, body, where=where)
    except AppError as error:
        message = "Answer a request with no credentials, if only with an error."
        check.judge.advice("bare-request", error.where, message, error.message)
        raise Skipped("the app did not answer") from error
