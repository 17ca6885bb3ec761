"""From the accounts, types and filters that Fibery sends to clean values and their keys."""

from collections import OrderedDict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from connectors import Account, Connector, Http, InvalidRequest, Stream
from connectors.kit.http import Network
from connectors.kit.masking import Secrets
from schema import AuthMethod, Input
from synchronizer.keys import Keys
from synchronizer.ledger import Scope
from synchronizer.logs import hide
from synchronizer.sync_names import SYNC_NAME

ROW_FORMAT = 1
"""Raise it when every type's rows change their form. The next walks then convert them all again."""

MAX_FIELD_LENGTH = 20_000
_MOST_CLIENTS = 256


def read_inputs(inputs: Iterable[Input], given: Mapping[str, Any], *, stored: bool = False) -> dict[str, Any]:
    values = {}
    for entry in inputs:
        try:
            values[entry.id] = (entry.read_stored if stored else entry.read)(given.get(entry.id))
        except ValueError as problem:
            raise InvalidRequest(f"{entry.title} ({entry.id}) {str(problem).rstrip('.')}.") from None
    return values


def read_filter(connector: Connector[Any], given: Mapping[str, Any]) -> dict[str, Any]:
    values = read_inputs(connector.filters, given, stored=True)
    return {name: value for name, value in values.items() if value is not None and value is not False}


@dataclass(frozen=True)
class Session:
    """One account in Fibery, with a client for its source."""

    connector: Connector[Any]
    account: Account
    client: Any = field(repr=False)
    secrets: Secrets = field(repr=False)
    key: str
    """Stands for the account in Fibery, whatever its credentials become."""
    credentials_key: str
    fibery: Mapping[str, str]
    """Fibery's own `_id`, `app` and `name` of the account, where it sent them."""


@dataclass(frozen=True)
class Sync:
    """What `data`, `webhooks` and `transform` are called with: an account, types and a filter."""

    session: Session
    types: Sequence[str]
    filter: Mapping[str, Any]
    name: str
    """Empty for an unnamed sync."""
    key: str
    """Stands for the account and the name, through every edit."""
    selection: str
    """Stands for the types and filter."""
    setup: str
    """Stands for all of it, credentials included. Rows are stored under this."""
    unnamed_setup: str
    """The setup that it would have with no name."""
    keys: Keys = field(repr=False)

    @property
    def status_key(self) -> str:
        """What it is shown under. Unnamed syncs can be told apart only by their setups."""
        return self.key if self.name else self.setup

    def stream(self, type_id: str) -> Stream:
        return next(stream for stream in self.session.connector.streams if stream.type.id == type_id)

    def scope(self, type_id: str) -> Scope:
        entity_type = self.stream(type_id).type
        row_format = [ROW_FORMAT, entity_type.version, [entry.id for entry in entity_type.fields]]
        mask = self.session.secrets.mask
        return Scope(
            setup=self.setup,
            type=type_id,
            sync=self.key,
            account=self.session.key,
            source=self.session.connector.id,
            row_format=self.keys.name("scope", self.setup, type_id, row_format),
            label=mask(self.session.fibery.get("name", ""))[:200],
            name=mask(self.name)[:200],
            keys=self.keys,
        )


class Sessions:
    """Keeps recent clients, so that tokens are reused from one call to the next."""

    def __init__(self, connectors: Sequence[Connector[Any]], keys: Keys, network: Network) -> None:
        self._methods = {method.id: (each, method) for each in connectors for method in each.auth}
        self._keys = keys
        self._network = network
        self._clients: OrderedDict[str, tuple[Any, Secrets]] = OrderedDict()

    def open(self, auth: str, fields: Mapping[str, Any]) -> Session:
        """Also has the account's secrets masked for the rest of the current task."""
        if auth not in self._methods:
            # A subscription may outlive the plug-in that it was made with.
            raise InvalidRequest("This sync's source is not installed. Install it again, or erase the sync.")
        connector, method = self._methods[auth]
        # Clients outlive their calls, and each secret is searched for in every line of the log.
        for entry in method.inputs:
            if len(str(fields.get(entry.id))) > MAX_FIELD_LENGTH:
                raise InvalidRequest(
                    f"{entry.title} ({entry.id}) is longer than {MAX_FIELD_LENGTH:,} characters. "
                    "Paste only its value."
                )
        hide(Secrets(_secret_values(method, fields)))
        account = Account(auth, read_inputs(method.inputs, fields))
        credentials_key = self._keys.name("credentials", auth, account.values)
        if credentials_key not in self._clients:
            secrets = Secrets(_secret_values(method, account.values))
            http = Http(self._network, connector.id, connector.name, connector.concurrency, secrets)
            self._clients[credentials_key] = connector.connect(account, http), secrets
            if len(self._clients) > _MOST_CLIENTS:
                self._clients.popitem(last=False)
        self._clients.move_to_end(credentials_key)
        client, secrets = self._clients[credentials_key]
        hide(secrets)
        fibery = {name: str(fields[name]) for name in ("_id", "app", "name") if fields.get(name)}
        key = self.account_key(fibery.get("_id", credentials_key))
        return Session(connector, account, client, secrets, key, credentials_key, fibery)

    def account_key(self, fibery_id: str) -> str:
        return self._keys.name("account", fibery_id)

    def named_key(self, source: str, fibery_id: str | None, name: str) -> str:
        return self._keys.name("named sync", source, fibery_id, name)

    def forget(self, session: Session) -> None:
        self._clients.pop(session.credentials_key, None)

    def sync(self, session: Session, types: Iterable[str], given_filter: Mapping[str, Any]) -> Sync:
        selected = sorted(set(types))
        clean_filter = read_filter(session.connector, given_filter)
        name = read_inputs([SYNC_NAME], given_filter)[SYNC_NAME.id] or ""
        selection = self._keys.name("selection", session.connector.id, selected, clean_filter)
        # An unnamed sync must keep the keys under which the first format stored it.
        unnamed_setup = self._keys.name("sync", session.key, session.credentials_key, selection)
        key, setup = session.key, unnamed_setup
        if name:
            # Without Fibery's id of the account, only the name outlasts an edit of the credentials.
            key = self.named_key(session.connector.id, session.fibery.get("_id"), name)
            setup = self._keys.name("setup", unnamed_setup, name)
        return Sync(session, selected, clean_filter, name, key, selection, setup, unnamed_setup, self._keys)


def _secret_values(method: AuthMethod, values: Mapping[str, Any]) -> list[str]:
    return [
        value for entry in method.inputs if entry.secret and isinstance(value := values.get(entry.id), str)
    ]
