"""`resource`: a source's file, streamed through."""

import re
from contextlib import ExitStack
from urllib.parse import quote

from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from connectors import Download
from synchronizer.routes.apps import App
from synchronizer.routes.wire import SyncBody, read_body

_MEDIA_TYPE = re.compile(r"[\w.+-]+/[\w.+-]+(; ?charset=[\w-]+)?", re.ASCII | re.IGNORECASE)


class ResourceBody(SyncBody):
    params: dict[str, str]


class _FileResponse(StreamingResponse):
    """If the source breaks off, so does this answer, without its last chunk: no half file looks whole."""

    def __init__(self, download: Download, call: ExitStack) -> None:
        name = "".join(filter(str.isprintable, download.filename)).replace("/", "_").replace("\\", "_")
        name = name[-250:] or "file"
        fallback = re.sub(r"[^\w .()+,=@-]", "_", name, flags=re.ASCII)
        encoded = quote(name, safe="")
        media_type = _MEDIA_TYPE.match(download.content_type)
        headers = {
            "Content-Type": media_type[0] if media_type else "application/octet-stream",
            "Content-Disposition": f"attachment; filename=\"{fallback}\"; filename*=UTF-8''{encoded}",
            "X-Content-Type-Options": "nosniff",
        }
        # Some proxies, such as Caddy 2.6, end a broken answer properly unless they know its length.
        given = download.headers
        if "Content-Length" in given and not ("Content-Encoding" in given or "Transfer-Encoding" in given):
            headers["Content-Length"] = str(int(given["Content-Length"]))
        super().__init__(download.chunks, headers=headers)
        self._download = download
        self._call = call.pop_all()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # The call counts towards its source's limit until the last byte.
        with self._call:
            try:
                await super().__call__(scope, receive, send)
            finally:
                await self._download.aclose()


async def resource(app: App, request: Request) -> Response:
    body = await read_body(request, ResourceBody)
    with ExitStack() as call:
        session = call.enter_context(app.sync(body)).session
        return _FileResponse(await session.connector.download(session.client, body.params), call)
