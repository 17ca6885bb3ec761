"""The table of routes."""

from collections.abc import Awaitable, Callable
from functools import partial

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Route

from synchronizer import console
from synchronizer.routes import about, actions, files, operating, syncing, waking, webhooks
from synchronizer.routes.apps import App
from synchronizer.routes.middleware import Boundary, reraise
from synchronizer.service import Service

_APP_ROUTES = [
    ("GET", "", about.describe),
    ("GET", "/logo", about.logo),
    ("POST", "/validate", about.validate),
    ("DELETE", "/api/v1/account", about.delete_account),
    ("POST", "/api/v1/synchronizer/config", syncing.config),
    ("POST", "/api/v1/synchronizer/schema", syncing.schema),
    ("POST", "/api/v1/synchronizer/data", syncing.data),
    ("POST", "/api/v1/synchronizer/datalist", syncing.datalist),
    ("POST", "/api/v1/synchronizer/filter/validate", syncing.validate_filter),
    ("POST", "/api/v1/synchronizer/resource", files.resource),
    ("POST", "/api/v1/synchronizer/webhooks", webhooks.install),
    ("POST", "/api/v1/synchronizer/webhooks/pre-process", webhooks.pre_process),
    ("POST", "/api/v1/synchronizer/webhooks/transform", webhooks.transform),
    ("POST", "/api/v1/automations/action/execute", actions.execute),
]
_SERVICE_ROUTES = [
    ("GET", "/healthz", operating.healthz),
    ("GET", "/readyz", operating.readyz),
    ("GET", "/status", operating.status),
    ("GET", "/metrics", operating.metrics),
    ("POST", "/hooks/{site}", waking.hook),
    ("GET", "/wake/{token}", waking.link),
]
# The first three take no account. A deletion is always answered with 200, so it waits by itself.
_UNSLOWED = {about.describe, about.logo, webhooks.pre_process, about.delete_account}


async def _serve(
    endpoint: Callable[[App, Request], Awaitable[Response]], app: App, request: Request
) -> Response:
    if endpoint not in _UNSLOWED:
        await app.slow_guesses(request)
    return await endpoint(app, request)


def build_application(service: Service) -> Starlette:
    routes: list[BaseRoute] = [
        Route(path, partial(endpoint, service), methods=[method])
        for method, path, endpoint in _SERVICE_ROUTES
    ]
    for app in [App(service), *(App(service, source) for source in service.connectors)]:
        routes += [
            Route(app.prefix + path or "/", partial(_serve, endpoint, app), methods=[method])
            for method, path, endpoint in _APP_ROUTES
        ]
    application = Starlette(
        routes=routes,
        middleware=[Middleware(Boundary, service)],
        exception_handlers={HTTPException: reraise},
        lifespan=lambda application: service.running(),
    )
    application.router.redirect_slashes = False
    application.state.service = service
    application.state.console = console.mount_console(application.router, service)
    return application
