"""Rules for what an app says about itself: `GET /`, `config` and `datalist`."""

from typing import Any, cast

from fibery_simulator.judge import Judge
from fibery_simulator.replies import AuthMethod, Config, Description, Option
from fibery_simulator.rules.shapes import entries, is_text, require_texts

FIBERY_KEYS = ("_id", "app", "auth", "owner", "name", "enabled", "lastUpdatedOn", "masterAccountId")
"""What Fibery itself puts in an account, beside the form's fields."""
DECORATIONS = ("link", "oauth")
"""Form fields that post no value."""

_SHARED = ("text", "number", "bool", "date", "highlightText")
_LISTS = ("list", "multidropdown")
_ACCOUNT_FIELDS = (*_SHARED, *DECORATIONS, "password")
_FILTER_FIELDS = (*_SHARED, *_LISTS, "datebox")
_ACTION_ARGUMENTS = ("text", "textarea", "checkbox", "single-select", "files")


def check_app(judge: Judge, app: dict[str, Any]) -> Description:
    where = "GET /"
    require_texts(judge, where, app, "name", "version", "description")
    if not isinstance(app.get("sources"), list):
        judge.error("required-key", where, '"sources" must be a list, normally an empty one.')
    if not is_text(app.get("website")):
        judge.advice("website", where, 'Add "website": the guide asks for it, though apps work without.')
    duties = app.get("responsibleFor")
    if not isinstance(duties, dict):
        duties = {}
    if not any(duties.get(duty) for duty in ("dataSynchronization", "dataImport", "automations")):
        message = '"responsibleFor" must turn on dataSynchronization, dataImport or automations.'
        judge.error("required-key", where, message)

    if app.get("authentication") == []:
        judge.error("required-key", where, '"authentication" needs an entry, if only one with the id "none".')
    methods = entries(judge, f"{where} authentication", app.get("authentication"))
    usable = {"responsibleFor": duties, "authentication": [_check_method(judge, each) for each in methods]}

    if app.get("actions"):
        if not duties.get("automations"):
            judge.error("actions", where, 'Actions need "responsibleFor.automations" to be true.')
        for action in entries(judge, f"{where} actions", app["actions"], "action"):
            _check_action(judge, action)
    return cast(Description, app | usable)


def _check_method(judge: Judge, method: dict[str, Any]) -> dict[str, Any]:
    where = f"GET / authentication {method['id']}"
    require_texts(judge, where, method, "name")
    if method.get("fields") is None:
        return {key: value for key, value in method.items() if key != "fields"}
    fields = entries(judge, f"{where} fields", method["fields"])
    if method["id"] == "none" and fields:
        judge.error("form-field", where, 'The method "none" must have no "fields".')
    for field in fields:
        place = f"{where}.{field['id']}"
        _check_widget(judge, place, field, _ACCOUNT_FIELDS)
        if field.get("type") in DECORATIONS:
            continue
        if not any(is_text(field.get(key)) for key in ("title", "name", "label")):
            judge.advice("form-label", place, 'Label the field with both "title" and "name".')
        if not is_text(field.get("description")):
            judge.advice("form-description", place, "Describe what to enter and where to find it.")
        if field["id"] in FIBERY_KEYS:
            judge.advice("reserved-key", place, "Fibery keeps a key of this name in the account. Rename it.")
    return method | {"fields": fields}


def required_fields(method: AuthMethod) -> set[str]:
    fields = (field for field in method.get("fields", []) if field.get("type") not in DECORATIONS)
    return {field["id"] for field in fields if not field.get("optional")}


def _check_action(judge: Judge, action: dict[str, Any]) -> None:
    where = f"GET / action {action['action']}"
    require_texts(judge, where, action, "name")
    for argument in entries(judge, f"{where} args", action.get("args", [])):
        require_texts(judge, f"{where}.{argument['id']}", argument, "name")
        _check_widget(judge, f"{where}.{argument['id']}", argument, _ACTION_ARGUMENTS)


def _check_widget(judge: Judge, where: str, field: dict[str, Any], known: tuple[str, ...]) -> None:
    if require_texts(judge, where, field, "type") and field["type"] not in known:
        judge.advice("form-type", where, f"The types known here are {', '.join(known)}.", field["type"])


def check_config(judge: Judge, config: dict[str, Any]) -> Config:
    types = entries(judge, "config types", config.get("types"))
    for entity_type in types:
        require_texts(judge, f"config type {entity_type['id']}", entity_type, "name")
    filters = entries(judge, "config filters", config.get("filters") or [])
    filter_ids = [field["id"] for field in filters]
    for field in filters:
        where = f"config filter {field['id']}"
        require_texts(judge, where, field, "title")
        _check_widget(judge, where, field, _FILTER_FIELDS)
        if field.get("type") in _LISTS and not field.get("datalist"):
            judge.error("form-field", where, 'A list needs "datalist": true to get its options.')
        needs = field.get("datalist_requires") or []
        if not isinstance(needs, list) or any(need not in filter_ids for need in needs):
            judge.error("form-field", where, '"datalist_requires" must list ids of other filters.', needs)

    checked = cast(Config, config | {"types": types, "filters": filters})
    webhooks = config.get("webhooks")
    if webhooks is not None and not isinstance(webhooks, dict):
        judge.error("required-key", "config webhooks", "This must be an object.", webhooks)
    elif offers_webhooks(checked) and config["webhooks"].get("type") != "ui":
        judge.advice("old-webhooks", "config webhooks", 'Without "type": "ui" this is the older protocol.')
    return checked


def default_values(config: Config) -> dict[str, Any]:
    return {field["id"]: field["defaultValue"] for field in config["filters"] if "defaultValue" in field}


def offers_webhooks(config: Config) -> bool:
    webhooks = config.get("webhooks")
    return isinstance(webhooks, dict) and bool(webhooks.get("enabled"))


def check_datalist(judge: Judge, where: str, answer: dict[str, Any]) -> list[Option]:
    items = answer.get("items")
    if not isinstance(items, list):
        judge.fatal("required-key", where, '"items" must be a list.')
    usable = []
    for item in items:
        if isinstance(item, dict) and item.get("title") is not None and "value" in item:
            usable.append(cast(Option, item))
        else:
            judge.error("required-key", where, 'Each item needs a "title" and a "value".', item)
    return usable
