"""The pages that the demo adds to the console."""

import time
from functools import partial
from pathlib import Path

import anyio.to_thread
from starlette.responses import FileResponse, Response

from commands.demo.mirror import MirrorView
from commands.demo.scene import Scene
from commands.demo.troubles import Troubles, age_runs
from synchronizer.console import Console, Refusal, Visit

_CHANGES = ("add", "edit", "delete", "revoke", "restore")
_FRESH_SECONDS = 20


def add_pages(console: Console, scenes: list[Scene]) -> None:
    console.extend(Path(__file__).with_name("templates"), {"Mirror": "/mirror"}, banner="banner.html")
    console.add("GET", "/enter", _enter, public=True)
    console.add("GET", "/mirror.css", _style, public=True)
    console.add("GET", "/mirror", partial(_mirror, scenes))
    console.add("GET", "/mirror/{source}", partial(_mirror, scenes))
    console.add("POST", "/mirror/{source}", partial(_change, scenes))
    console.templates.globals["troubles"] = troubles = Troubles(scenes)
    console.add("POST", "/trouble", partial(_trouble, troubles))


async def _enter(visit: Visit) -> Response:
    """Only the demo takes a token in an address, where histories and proxies would keep a real one."""
    if not await visit.access.accepts_token(visit.request.query_params.get("token")):
        raise Refusal(403, "This address has ended", "Open the one that the running demo printed.")
    response = visit.redirect()
    visit.access.start_session(response)
    return response


async def _style(visit: Visit) -> Response:
    return FileResponse(Path(__file__).with_name("mirror.css"), media_type="text/css")


async def _mirror(scenes: list[Scene], visit: Visit) -> Response:
    scene, query = _scene(scenes, visit), visit.request.query_params
    view = MirrorView(scene.sync.schema, scene.tables)
    names = {stream.type.id: stream.type.name for stream in scene.connector.streams}
    type_id = query.get("type") or next(iter(view.tables))
    if type_id not in view.tables:
        raise Refusal(404, "No such type", "Choose one in the mirror.")
    shared = {"scenes": scenes, "scene": scene, "view": view, "names": names, "type_id": type_id}
    if "row" in query:
        return visit.render("entity.html", 200, row=view.tables[type_id].get(query["row"]), **shared)
    arrived = {each.row["id"]: each.at for each in reversed(scene.arrivals) if each.type_id == type_id}
    rows = sorted(view.tables[type_id].values(), key=lambda row: (-arrived.get(row["id"], 0), row["name"]))
    fresh = {row_id for row_id, at in arrived.items() if at > time.time() - _FRESH_SECONDS}
    return visit.render("mirror.html", 200, rows=rows, fresh=fresh, **shared)


async def _change(scenes: list[Scene], visit: Visit) -> Response:
    scene, how, service = _scene(scenes, visit), visit.form.get("how", ""), visit.service
    if how not in _CHANGES:
        raise Refusal(400, "No such change", "Use one of the buttons.")
    scene.visited_at = time.monotonic()
    scene.change(how, visit.form.get("text", "").strip() or None)
    # As a source's hook would, so that the visitor need not wait for the next regular check.
    account = service.sessions.account_key(scene.sync.account["_id"])
    if not await service.subscriptions.wake("account", account, gap=0, resume=True):
        await anyio.to_thread.run_sync(scene.run_sync)
    return visit.redirect(f"/mirror/{scene.connector.id}", type=visit.form.get("type", ""))


async def _trouble(troubles: Troubles, visit: Visit) -> Response:
    how = visit.form.get("how", "")
    changes = {
        "hold": troubles.lose_channels,
        "bring back": troubles.bring_channels_back,
        "resume": troubles.resume_schedule,
    }
    if how == "stale":
        troubles.neglected.scheduled = False
        await visit.service.database.write(age_runs, troubles.neglected.connector.id)
    elif how in changes:
        await anyio.to_thread.run_sync(changes[how])
    else:
        raise Refusal(400, "No such change", "Use one of the buttons.")
    return visit.redirect()


def _scene(scenes: list[Scene], visit: Visit) -> Scene:
    for scene in scenes:
        if visit.request.path_params.get("source") in (None, scene.connector.id):
            return scene
    raise Refusal(404, "No such source", "Choose one in the mirror.")
