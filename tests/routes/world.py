"""The service with every source's stand-in, and a well-formed call to each route."""

from contextlib import ExitStack

import httpx

from connectors.kit import http
from connectors.kit.guard import GuardedBackend, HostPolicy, tls_context
from connectors.kit.transport import Transport
from connectors.registry import CONNECTORS
from fibery_simulator import Fibery, WebhookService
from sandbox.faults import Faults
from sandbox.serving import serve
from tests.harness import Clock, RunningService
from tests.process import ServiceProcess
from tests.sources import STAND_INS

SYNCHRONIZER = "/api/v1/synchronizer"
EXECUTE = "/api/v1/automations/action/execute"
DELETE_ACCOUNT = "/api/v1/account"
PRE_PROCESS = f"{SYNCHRONIZER}/webhooks/pre-process"
METHODS = {method.id: (connector, method) for connector in CONNECTORS for method in connector.auth}
BY_ID = {connector.id: connector for connector in CONNECTORS}


class World:
    """`faults[id]` stands in front of `sources[id]`, and is calm until a test says otherwise.

    With `process`, the service is a real one. Otherwise no address resolves for it but those served here.
    """

    def __init__(self, folder, connectors=CONNECTORS, *, process=False, **settings):
        self._exits = exits = ExitStack()
        self._served = set()
        webhooks = WebhookService()
        webhook_url = exits.enter_context(serve(webhooks)) + "/apps/{app}"
        self.folder, self.clock = folder, Clock()
        if process:
            settings |= {"data_dir": folder, "webhook_url": webhook_url}
            self.service = ServiceProcess({f"CONNECTORS_{k.upper()}": v for k, v in settings.items()})
        else:
            # A module's world starts before CONNECTORS_* is cleared, and must not join the shell's database.
            settings.setdefault("database_url", None)
            self.service = RunningService(folder, webhook_url, self.clock, connectors, **settings)
        self.sources = {id: stand_in(clock=self.clock) for id, stand_in in STAND_INS.items()}
        self.faults = {id: Faults(source, seed=id) for id, source in self.sources.items()}
        self.urls = {id: self.serve(faults) for id, faults in self.faults.items()}
        exits.enter_context(self.service)
        if not process:
            backend = GuardedBackend(HostPolicy(["127.0.0.1"]), self._resolve)
            self.service.inside.network.transport = Transport(backend, tls_context())
        self.fibery = exits.enter_context(Fibery(self.service.url, clock=self.clock))
        webhooks.register(self.fibery)
        self.client = exits.enter_context(httpx.Client(trust_env=False, timeout=60))

    def __enter__(self):
        return self

    def __exit__(self, *exc_info):
        self._exits.close()

    def serve(self, app):
        self._served.add(url := self._exits.enter_context(serve(app)))
        return url

    async def _resolve(self, host, port):
        if f"http://{host}:{port}" not in self._served:
            raise OSError("not one of this test's servers")
        return [host]

    def form(self, source_id):
        return self.sources[source_id].account(self.urls[source_id])

    def account(self, source_id, form=None, **changes):
        """As Fibery would hold it, under a new id."""
        auth, fields = form or self.form(source_id)
        return self.fibery.duplicate({"auth": auth, "app": self.fibery.app_id, **fields, **changes})

    def get(self, path, **options):
        return self.client.get(self.service.url + path, **options)

    def call(self, path, body=None, **options):
        method = "DELETE" if path.rstrip("/").endswith(DELETE_ACCOUNT) else "POST"
        return self.client.request(method, self.service.url + path, json=body, **options)


def form_of(source, auth, url):
    """The filled form of one of the source's auth methods."""
    form = source.password_account(url) if auth == "gever_password" else source.account(url)
    assert form[0] == auth
    return form


def calls(connector, account):
    """A body for each route that takes an account. `resource` and the action name nothing that exists."""
    types = [stream.type.id for stream in connector.streams]
    selection = {"account": account, "types": types, "filter": {}}
    lists = [entry.id for entry in connector.filters if hasattr(entry, "choices")]
    datalist = {f"{SYNCHRONIZER}/datalist": selection | {"field": id, "dependsOn": {}} for id in lists[:1]}
    execute = {}
    for action in connector.actions[:1]:
        arguments = {entry.id: "nothing" for entry in action.inputs if not entry.optional}
        execute[EXECUTE] = {"account": account, "action": {"action": action.id, "args": arguments}}
    return {
        "/validate": {"id": account.get("auth"), "fields": account},
        f"{SYNCHRONIZER}/config": {"account": account},
        f"{SYNCHRONIZER}/schema": selection,
        f"{SYNCHRONIZER}/data": selection | {"requestedType": types[0], "lastSynchronizedAt": None},
        **datalist,
        f"{SYNCHRONIZER}/filter/validate": selection,
        f"{SYNCHRONIZER}/resource": selection | {"params": {"id": "nothing"}},
        f"{SYNCHRONIZER}/webhooks": selection | {"webhook": None},
        f"{SYNCHRONIZER}/webhooks/transform": selection | {"params": {}, "payload": {}},
        **execute,
        DELETE_ACCOUNT: account,
    }


def shorten_timeouts(monkeypatch, seconds):
    monkeypatch.setitem(http._TIMEOUTS, "read", seconds)


def refusal(reply, status, *, try_later=False):
    """The message of an error in the contract's form."""
    assert reply.status_code == status, reply.text
    assert reply.headers["Content-Type"] == "application/json"
    body = reply.json()
    assert body == {"message": body["message"]} | ({"tryLater": True} if try_later else {})
    return body["message"]
