"""The action that runs a workflow transition."""

import re
from collections.abc import Mapping
from datetime import date
from typing import cast

from connectors import ConnectorError, InvalidRequest, OutcomeUnknown
from connectors.gever.actions.assignments import assignment
from connectors.gever.actions.inputs import ORG_UNIT, USER, day_input, given, task_text, with_entities_kept
from connectors.gever.actions.targets import HOW_TO_NAME, find_object
from connectors.gever.actions.writes import lineage, post, why_closed
from connectors.gever.client import Client, kinds
from connectors.gever.client.kinds import DOSSIER, PROPOSAL, TASK, TODO, kind_of
from connectors.gever.client.replies import Details, Item, Response, Workflow
from connectors.gever.client.site import Site, open_site
from schema import Candidate, ChoiceError, Input, LongTextInput, TextInput, action, choose

_DEADLINE = day_input("new_deadline", "New deadline", "For modify-deadline. For delegate, the subtask's")
_RESPONSIBLE = TextInput(
    "responsible", "New responsible", f"For reassign and delegate. {USER}", optional=True
)
_DOSSIER = TextInput("dossier", "Dossier", f"For assign-to-dossier: {HOW_TO_NAME}", optional=True)

# By short id: the arguments that a transition needs, and those that it also takes.
_ARGUMENTS: dict[str, tuple[list[Input], list[Input]]] = {
    "modify-deadline": ([_DEADLINE], []),
    "reassign": ([_RESPONSIBLE], [ORG_UNIT]),
    "reassign-refused": ([_RESPONSIBLE], [ORG_UNIT]),
    "delegate": ([_RESPONSIBLE], [ORG_UNIT, _DEADLINE]),
    "assign-to-dossier": ([_DOSSIER], []),
}
_SIGNING = "signing goes through GEVER's signing service"
_ONLY_IN_GEVER = {
    "forwarding-transition-accept": "accepting a forwarding copies it to the recipient's own site",
    "document-transition-draft-signing": _SIGNING,
    "document-transition-final-signing": _SIGNING,
    "document-transition-signing-signed": _SIGNING,
}
_DOING = "run the transition"


@action(
    "gever_run_transition",
    "Run workflow transition",
    "Change the state of a task, dossier or other object: accept, resolve, reassign and so on.",
    TextInput("target", "Object", f"The object: {HOW_TO_NAME}"),
    TextInput("transition", "Transition", "Its name as GEVER shows it, or its id, such as open-in-progress"),
    LongTextInput(
        "comment",
        "Comment",
        "For a task, proposal, dossier or to-do. For delegate, the subtask's text",
        optional=True,
    ),
    _DEADLINE,
    _RESPONSIBLE,
    ORG_UNIT,
    _DOSSIER,
)
async def run_transition(
    client: Client,
    target: str,
    transition: str,
    comment: str | None,
    new_deadline: date | None,
    responsible: str | None,
    org_unit: str | None,
    dossier: str | None,
) -> None:
    site = await open_site(client)
    found = await find_object(site, target, kinds.MIRRORED)
    chosen = await _choose_transition(site, found, transition)
    arguments = given(new_deadline=new_deadline, responsible=responsible, org_unit=org_unit, dossier=dossier)
    _check_arguments(chosen, arguments)
    body = given(new_deadline=new_deadline)
    if responsible:
        assigned = await assignment(site, found["path"] + "/@querysources/responsible", responsible, org_unit)
        if _short(chosen) == "delegate":
            body = await _subtask(site, found, comment, new_deadline) | {"responsibles": [assigned.token]}
            comment = None
        else:
            body |= given(**assigned._asdict())
    if dossier:
        body["dossier"] = await _open_dossier(site, dossier)
    if comment and site.is_gever and kind_of(found) not in (TASK, PROPOSAL):
        await _run_with_comment(site, found, chosen, comment)
    else:
        # Tasks and proposals show `text` among their responses. Plain Plone keeps `comment`.
        await post(site, found, f"/@workflow/{chosen}", body | given(text=comment, comment=comment), _DOING)


async def _choose_transition(site: Site, found: Item, text: str) -> str:
    workflow = await site.client.get(found["path"] + "/@workflow", Workflow)
    offered = {entry["@id"].rpartition("/")[2]: entry["title"] for entry in workflow["transitions"]}
    candidates = [
        Candidate(id, f"{_short(id)} ({title})", ids=[id, _short(id)], names=[title])
        for id, title in offered.items()
        if re.fullmatch(r"\w[\w.-]*", id)
    ]
    if not candidates:
        cause = why_closed(await lineage(site, found))
        raise InvalidRequest(
            "GEVER offers this account no transition for the object"
            + (f": {cause}" if cause else " in its present state.")
        )
    try:
        return choose(text, candidates, "transition", slugs=True)
    except ChoiceError as error:
        raise InvalidRequest(
            f"Transition must be one that GEVER offers for the object now: {error.choices}"
        ) from None


def _short(id: str) -> str:
    """Ids look like task-transition-reassign, or like ...--TRANSITION--complete--active_completed."""
    if "--TRANSITION--" in id:
        return id.partition("--TRANSITION--")[2].partition("--")[0]
    return id.rpartition("-transition-")[2]


def _check_arguments(chosen: str, arguments: Mapping[str, object]) -> None:
    name = _short(chosen)
    if reason := _ONLY_IN_GEVER.get(chosen):
        raise InvalidRequest(f"The transition {name} must be done in GEVER: {reason}.")
    needed, taken = _ARGUMENTS.get(name, ([], []))
    for entry in (_DEADLINE, _RESPONSIBLE, ORG_UNIT, _DOSSIER):
        if entry in needed and entry.id not in arguments:
            raise InvalidRequest(f"{entry.title} is required for the transition {name}. Fill it in.")
        if entry.id in arguments and entry not in (*needed, *taken):
            others = ", ".join(id for id, inputs in _ARGUMENTS.items() if entry in (*inputs[0], *inputs[1]))
            raise InvalidRequest(f"{entry.title} goes only with these transitions: {others}. Leave it empty.")


async def _subtask(site: Site, task: Item, text: str | None, deadline: date | None) -> dict[str, object]:
    """As in GEVER's form, the subtask has the task's title, text and deadline unless others are given."""
    details = await site.client.get(task["path"], Details)
    own = details.get("text")
    inherited = with_entities_kept(own["data"] or "") if isinstance(own, dict) else own
    return given(
        title=details["title"],
        issuer=site.user,
        deadline=deadline or details.get("deadline"),
        text=task_text(site, text) or inherited,
    )


async def _open_dossier(site: Site, text: str) -> str:
    dossier = await find_object(site, text, [DOSSIER])
    if cause := why_closed([dossier]):
        raise InvalidRequest(f"The forwarding cannot go there: {cause}")
    if dossier["@type"] == kinds.PRIVATE_DOSSIER:
        raise InvalidRequest("A private dossier takes no tasks. Choose one in the repository.")
    return dossier["UID"]


async def _run_with_comment(site: Site, found: Item, chosen: str, comment: str) -> None:
    """GEVER shows no comment of these transitions. It becomes one of the object, while that is open."""
    if kind_of(found) not in (DOSSIER, TODO):
        raise InvalidRequest(
            f"GEVER keeps no comment with the transition of a {kind_of(found).name}. Leave Comment empty, "
            "and use the action Add journal entry."
        )
    endpoint = f"/@workflow/{chosen}"
    if not (found.get("review_state") or "").endswith("-active"):
        await post(site, found, endpoint, {}, _DOING)
        try:
            await post(site, found, "/@responses", {"text": comment}, "add the comment")
        except ConnectorError as error:
            raise _in_part(error, "The transition was run, so repeat only the comment.") from None
        return
    reply = await post(site, found, "/@responses", {"text": comment}, "add the comment")
    try:
        await post(site, found, endpoint, {}, _DOING)
    except ConnectorError as error:
        response_id = int(cast(Response, reply.json())["response_id"])
        if isinstance(error, InvalidRequest) and await _delete_comment(site, found, response_id):
            raise
        raise _in_part(error, "The comment was added, so leave it out next time.") from None


async def _delete_comment(site: Site, found: Item, response_id: int) -> bool:
    try:
        await site.client.write(
            "DELETE", f"{found['path']}/@responses/{response_id}", None, "delete the comment"
        )
    except ConnectorError:
        return False
    return True


def _in_part(error: ConnectorError, done: str) -> ConnectorError:
    """Never one that asks to try later, which would repeat the part that was done."""
    return (InvalidRequest if isinstance(error, InvalidRequest) else OutcomeUnknown)(
        f"{error.message} {done}"
    )
