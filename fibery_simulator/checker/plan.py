"""The steps of a check, in order."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from fibery_simulator.checker import accounts, conventions, probes, public, syncs
from fibery_simulator.checker.inspection import Inspection, Options, Step
from fibery_simulator.checker.verdict import FIRST_SYNC, Verdict
from fibery_simulator.errors import AppError
from fibery_simulator.replies import Config
from fibery_simulator.rules.forms import offers_webhooks
from fibery_simulator.sync import Sync
from fibery_simulator.workspace import Fibery

_SYNC_STEPS = "Schema, paging, values, relations and delta"


def check_app(url: str, options: Options, on_step: Callable[[Step], object] = lambda step: None) -> Verdict:
    """Take every step that the options allow, and tell `on_step` of each as it ends."""
    with Fibery(
        url,
        strict=False,
        timeout=options.timeout,
        max_pages=options.max_pages,
        retry_delay=options.retry_delay,
    ) as fibery:
        check = Inspection(fibery, options, on_step)
        check.printable.hide(options.account or {})
        check.printable.hide(options.event[0] if options.event else {})
        _check_all(check)
    findings = [
        replace(finding, where=check.printable(finding.where), example=check.printable(finding.example))
        for finding in fibery.findings
    ]
    errors = [finding for finding in findings if finding.severity == "error"]
    return Verdict(check.steps, errors, [finding for finding in findings if finding.severity == "advice"])


def _check_all(check: Inspection) -> None:
    app = config = account = None
    with check.step("App description"):
        app = check.fibery.app()
    if app is None:
        check.skip("Everything else", "the app did not describe itself")
        return
    if method := accounts.auth_method(check):
        passwords = [field["id"] for field in method.get("fields", []) if field.get("type") == "password"]
        given = check.options.account or {}
        check.printable.hide({key: given.get(key) for key in passwords}, however_short=True)

    with check.step("Logo"):
        public.logo(check)
    with check.step("Empty account form"):
        public.empty_forms(check)
    duties = app["responsibleFor"]
    synchronizes = duties.get("dataSynchronization") or duties.get("dataImport")
    if synchronizes:
        with check.step("Configuration with no account"):
            config = public.config(check)
    if method:
        with check.step("Account"):
            account = accounts.connect(check, method)
    else:
        check.skip("Account", "it needs --account")

    if not synchronizes:
        check.skip(_SYNC_STEPS, "the app does not synchronize")
    elif account:
        _check_account(check, account)
    else:
        with check.step("Sync routes"):
            public.sync_routes(check, config)
        check.skip(_SYNC_STEPS, "they need an account")
        _check_webhooks(check, config, None)
    if app.get("actions"):
        check.skip("Running actions", "a check never changes a source")
    with check.step("Account deletion"):
        public.account_deletion(check)


def _check_account(check: Inspection, account: dict[str, Any]) -> None:
    config = sync = None
    with check.step("Configuration"):
        config = check.fibery.config(account)
        conventions.check_types(check.judge, config)
    if config:
        with check.step("Datalists") as step:
            step.note = accounts.datalists(check, account, config)
        with check.step("Filter and schema"):
            sync = accounts.create_sync(check, account, config)
    if config and sync:
        _check_syncs(check, sync, config)
    else:
        check.skip("Paging, values, relations and delta", "no sync could be set up")
    _check_webhooks(check, config, sync)


def _check_syncs(check: Inspection, sync: Sync, config: Config) -> None:
    with check.step(FIRST_SYNC) as step:
        try:
            step.note = syncs.first_sync(check, sync)
        except AppError:
            # Not skipped, since a broken data route would then pass.
            if accounts.lacks_filters(config, sync.filter):
                step.note = "a required filter has no value, so try --filter"
            raise
    if sync.last_synchronized_at is None:
        check.skip("Relations, files and delta", "the first sync did not finish")
        return
    with check.step("Relations"):
        syncs.links(check, sync)
    with check.step("Files") as step:
        step.note = syncs.files(check, sync)
    with check.step("Later sync against a full one") as step:
        step.note = syncs.later_syncs(check, sync)
    with check.step("Look-back of a delta"):
        probes.look_back(check, sync)
    with check.step("Filter key"):
        probes.filter_key(check, sync, config)


def _check_webhooks(check: Inspection, config: Config | None, sync: Sync | None) -> None:
    if not config or not offers_webhooks(config):
        check.skip("Webhooks", "the app declares none" if config else "they need the configuration")
        return
    if config["webhooks"].get("type") != "ui":
        check.skip("Webhooks", "the app uses the older protocol")
        return
    with check.step("Strange webhook event"):
        probes.strange_event(check)
    if sync:
        with check.step("Sample webhook event"):
            probes.sample_event(check, sync)
    else:
        check.skip("Sample webhook event", "it needs a sync and --event")
    check.skip("Installing a webhook", "Fibery has no call that would remove it again")
