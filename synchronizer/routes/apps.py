"""A Fibery app: the root with all sources, or one source under its own path."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from starlette.requests import Request

from connectors import Connector, InvalidRequest, Stream, Unauthorized
from connectors.kit.masking import Secrets
from schema import PasswordInput
from schema.forms import trimmed
from synchronizer.keys import same
from synchronizer.logs import hide
from synchronizer.routes.wire import SyncBody, read_object
from synchronizer.service import Service
from synchronizer.sessions import Session, Sync

ACCESS_KEY = PasswordInput("access_key", "Access key", "The key that this service's operator gave you.")


class App:
    def __init__(self, service: Service, source: Connector[Any] | None = None) -> None:
        self.service = service
        self.source = source
        self.prefix = f"/{source.id}" if source else ""
        self.connectors = [source] if source else service.connectors
        self._by_auth = {method.id: each for each in self.connectors for method in each.auth}

    async def slow_guesses(self, request: Request) -> None:
        """Goes before `admit`. Routes differ in where their body has the account, so all places count."""
        if not self.service.settings.access_key:
            return
        body = await read_object(request)
        places = (body, body.get("account"), body.get("fields"))
        if accounts := [each for each in places if isinstance(each, dict) and each.get(ACCESS_KEY.id)]:
            names = [each.get("_id") or each | {ACCESS_KEY.id: None} for each in accounts]
            caller = self.service.keys.name("caller", names)
            await self.service.key_guesses.take_turn(request, caller, all(map(self.has_key, accounts)))

    def has_key(self, account: Mapping[str, Any]) -> bool:
        expected, given = self.service.settings.access_key, account.get(ACCESS_KEY.id)
        return not expected or (isinstance(given, str) and same(trimmed(given), expected.get_secret_value()))

    def admit(self, account: Mapping[str, Any]) -> None:
        if not self.has_key(account):
            raise Unauthorized(
                "The access key is missing or wrong. Get it from this service's operator "
                "and put it in the account."
            )
        if key := self.service.settings.access_key:
            hide(Secrets([key.get_secret_value()]))  # It is the caller's own secret too.

    @contextmanager
    def session(
        self, account: Mapping[str, Any], auth: object = None, types: Collection[str] = ()
    ) -> Iterator[Session]:
        self.admit(account)
        if not account:
            raise InvalidRequest("The request has no account. Connect one in Fibery first.")
        auth = auth or account.get("auth") or self._only_method_for(account, types)
        if not isinstance(auth, str) or auth not in self._by_auth:
            raise InvalidRequest(
                f"This app does not serve the account's auth method{quoted(auth)}. Connect an account of one "
                f"of these kinds: {', '.join(self._by_auth)}."
            )
        with self.service.call_to(self._by_auth[auth]):
            yield self.service.sessions.open(auth, account)

    def _only_method_for(self, account: Mapping[str, Any], types: Collection[str]) -> str | None:
        """Fibery sends `auth` but does not document it. Without it the types and fields may tell."""
        owners = [each for each in self.connectors if any(stream.type.id in types for stream in each.streams)]
        forms = {
            m.id: {entry.id for entry in m.inputs} for each in owners or self.connectors for m in each.auth
        }
        filled = {name for form in forms.values() for name in form if account.get(name)}
        fitting = [method for method, form in forms.items() if filled <= form]
        return fitting[0] if len(fitting) == 1 else None

    @contextmanager
    def sync(self, body: SyncBody) -> Iterator[Sync]:
        with self.session(body.account, types=body.types) as session:
            streams_named(body.types, [session.connector])
            yield self.service.sessions.sync(session, body.types, body.filter)


def streams_named(type_ids: Iterable[str], connectors: Sequence[Connector[Any]]) -> list[Stream]:
    known = {stream.type.id: stream for connector in connectors for stream in connector.streams}
    for type_id in type_ids:
        if type_id not in known:
            raise InvalidRequest(
                f"The type{quoted(type_id)} is unknown here. Choose among: {', '.join(known)}."
            )
    return [known[type_id] for type_id in type_ids]


def quoted(name: object) -> str:
    """Repeats what looks like one of our ids. Anything else could be a secret in the wrong place."""
    return f" `{name}`" if isinstance(name, str) and re.fullmatch(r"[a-z_]{1,60}", name) else ""
