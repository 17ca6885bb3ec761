"""Run an action for one of Fibery's buttons or rules."""

import re

import structlog
from starlette.requests import Request
from starlette.responses import Response

from connectors import BadReply, ChangeHint, InvalidRequest, OutcomeUnknown, TryLater
from connectors.kit.http import writes_sent
from connectors.kit.masking import Secrets
from synchronizer.failures import presentable
from synchronizer.logs import hide, log
from synchronizer.routes.apps import App, quoted
from synchronizer.routes.wire import Body, Json, Object, read_body
from synchronizer.sessions import read_inputs


class Call(Body):
    action: str
    args: Object


class ExecuteBody(Body):
    action: Call
    account: Object


async def execute(app: App, request: Request) -> Response:
    body = await read_body(request, ExecuteBody)
    with app.session(body.account) as session:
        connector = session.connector
        action = next((each for each in connector.actions if each.id == body.action.action), None)
        if action is None:
            raise InvalidRequest(
                f"The action{quoted(body.action.action)} is not one that a {connector.name} account can run. "
                f"Pick an account of the action's own source, or one of: "
                f"{', '.join(each.id for each in connector.actions)}."
            )
        structlog.contextvars.bind_contextvars(action=action.id)
        arguments = read_inputs(action.inputs, body.action.args)
        hide(Secrets(arguments[entry.id] for entry in action.inputs if entry.secret and arguments[entry.id]))
        written: list[str] = []
        writes_sent.set(written)
        try:
            outcome = await action.run(session.client, **arguments)
        except Exception as caught:
            error = presentable(caught)
            if written and (isinstance(error, TryLater | BadReply) or error.status == 500):
                cause = re.sub(r" Try again[^.]*\.$", "", error.message)
                raise OutcomeUnknown(
                    f"{cause} Some or all of the change may have happened: check in {connector.name} "
                    "before running the action again."
                ) from None
            raise error from None
    try:
        await app.service.subscriptions.wake(
            "account", session.key, hint=outcome if isinstance(outcome, ChangeHint) else None
        )
    except Exception as error:
        # The action is done. Failing now would have people run it twice.
        log.warning("watcher not woken", error=presentable(error).message)
    return Json({})
