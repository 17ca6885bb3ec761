"""Steps that set up a sync as a user would: the account, the types and the filter."""

from typing import Any

from fibery_simulator.checker import conventions
from fibery_simulator.checker.inspection import UNSET, Inspection, Skipped
from fibery_simulator.errors import AppError
from fibery_simulator.fields import kept_fields
from fibery_simulator.replies import AuthMethod, Config, FormField
from fibery_simulator.rules.forms import DECORATIONS, FIBERY_KEYS, default_values, required_fields
from fibery_simulator.sync import Sync


def auth_method(check: Inspection) -> AuthMethod | None:
    """The method to sign in with, or None if there is no account to use."""
    options = check.options
    methods = {each["id"]: each for each in check.fibery.app()["authentication"]}
    if options.auth is not None:
        if options.auth not in methods:
            raise check.unknown("--auth names no method of this app.", list(methods))
        return methods[options.auth]
    if options.account is None:
        return methods.get("none") or next(filter(_needs_nothing, methods.values()), None)
    fitting = [method for method in methods.values() if _fits(method, set(options.account))]
    if len(methods) > 1 and len(fitting) != 1:
        raise check.unknown("Name the account's method with --auth.", list(methods))
    return next(iter(fitting or methods.values()), None)


def _needs_nothing(method: AuthMethod) -> bool:
    kinds = [method["id"], *(field.get("type") for field in method.get("fields", []))]
    return not required_fields(method) and "oauth" not in kinds and "oauth2" not in kinds


def _inputs(method: AuthMethod) -> set[str]:
    return {field["id"] for field in method.get("fields", []) if field.get("type") not in DECORATIONS}


def _fits(method: AuthMethod, given: set[str]) -> bool:
    return required_fields(method) <= given <= _inputs(method)


def connect(check: Inspection, method: AuthMethod) -> dict[str, Any]:
    try:
        account = check.fibery.connect(method["id"], check.options.account or {})
    except AppError as error:
        # Each field may be optional and one of them still be needed, such as a token or a password.
        if check.options.account is None and _inputs(method) and 400 <= error.status < 500:
            raise Skipped("the app refuses an empty form, so it needs --account") from error
        raise
    # /validate may have issued new tokens.
    check.printable.hide({key: value for key, value in account.items() if key not in FIBERY_KEYS})
    return account


def chosen_types(check: Inspection, config: Config) -> list[str]:
    offered = [entity_type["id"] for entity_type in config["types"]]
    if not set(check.options.types) <= set(offered):
        raise check.unknown("--type names a type that this account does not have.", offered)
    return list(check.options.types) or offered


def chosen_filter(check: Inspection, config: Config) -> dict[str, Any]:
    fields = {field["id"]: field for field in config["filters"]}
    if not check.options.filter.keys() <= fields.keys():
        raise check.unknown("--filter names a filter that this account does not have.", list(fields))
    values = default_values(config)
    for key, value in check.options.filter.items():
        single = fields[key].get("type") == "multidropdown" and isinstance(value, str)
        values[key] = [value] if single else value
    return values


def datalists(check: Inspection, account: dict[str, Any], config: Config) -> str:
    """A list that depends on another gets the filter's value for it, or else its first option.

    An app may count on a value for a required list, so the sync takes that option too.
    """
    fields = [field for field in config["filters"] if field.get("datalist")]
    if not fields:
        raise Skipped("no filter has one")
    types, values = chosen_types(check, config), chosen_filter(check, config)
    count = 0
    for field in fields:
        needs = field.get("datalist_requires")
        needs = [str(need) for need in needs] if isinstance(needs, list) else []
        if any(each["id"] in needs and _unset(each, values) for each in config["filters"]):
            continue
        depends_on = {need: values[need] for need in needs if need in values}
        count += 1
        items = check.fibery.datalist(account, field["id"], depends_on, types)
        if items and values.get(field["id"]) in UNSET and field["id"] not in check.options.filter:
            first = items[0]["value"]
            values[field["id"]] = [first] if field.get("type") == "multidropdown" else first
            if not field.get("optional"):
                check.picked |= depends_on | {field["id"]: values[field["id"]]}
    picked = ", and the sync takes the first option of each required one" if check.picked else ""
    return f"{count} of {len(fields)}{picked}"


def create_sync(check: Inspection, account: dict[str, Any], config: Config) -> Sync:
    types, values = chosen_types(check, config), chosen_filter(check, config) | check.picked
    if not types:
        check.judge.advice("no-types", "config types", "The app offers this account nothing to sync.")
        raise Skipped("there are no types")
    try:
        sync = check.fibery.create_sync(account, types, values)
    except AppError as error:
        # The app may rightly refuse an option that nobody chose.
        if 400 <= error.status < 500 and (check.picked or lacks_filters(config, values)):
            raise Skipped("the app needs its required filters, so give them with --filter") from error
        raise
    for type_id, fields in sync.schema.items():
        for field_id in fields.keys() - kept_fields(fields):
            sync.switch_field(type_id, field_id, on=True)
    conventions.check_names(check.judge, sync.schema)
    check.labels = _labels(config, check.fibery.config(account))
    return sync


def _labels(config: Config, again: Config) -> set[str]:
    """A text whose default is new in each answer can select nothing: it tells syncs apart."""
    first, second = default_values(config), default_values(again)
    texts = {field["id"] for field in config["filters"] if field.get("type") == "text"}
    return {key for key in texts if first.get(key) != second.get(key)}


def lacks_filters(config: Config, values: dict[str, Any]) -> bool:
    return any(_unset(field, values) for field in config["filters"])


def _unset(field: FormField, values: dict[str, Any]) -> bool:
    return not field.get("optional") and values.get(field["id"]) in UNSET
