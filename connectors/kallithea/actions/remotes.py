"""What must hold before Kallithea fetches from somewhere."""

import re
from contextlib import suppress
from ipaddress import IPv6Address, ip_address
from urllib.parse import SplitResult, unquote, urlsplit

from connectors import Conflict, ConnectorError, InvalidRequest
from connectors.kallithea.actions import targets
from connectors.kallithea.client import Client
from connectors.kallithea.client.history import History
from connectors.kallithea.client.replies import Repository
from connectors.kit.guard import system_resolver

_LOOPBACK = "loopback"
_OVERWRITE = "or set Overwrite to yes to let them go"


async def check_elsewhere(client: Client, remote: str | None) -> None:
    """Kallithea's one thread would call itself and wait for ever, answering nobody."""
    if remote and remote.lower().startswith("http") and await _may_be_itself(client, remote):
        raise InvalidRequest(
            "Remote is on this same Kallithea, as far as can be told, and Kallithea would hang. Use Fork "
            "repository. If it is another server, give a name that this service can reach it by too."
        )


async def _may_be_itself(client: Client, remote: str) -> bool:
    if targets.own_path(client, remote) is not None:
        return True
    try:
        url, site = urlsplit(remote), urlsplit(client.url)
        same_port = url.port == site.port or {url.port, site.port} <= {None, 80, 443}
    except ValueError:
        raise InvalidRequest("Remote has no valid host and port. Copy the clone address again.") from None
    theirs, ours = await _addresses(url), await _addresses(site)
    if _LOOPBACK in theirs and (same_port or _LOOPBACK not in ours):
        return True  # It is Kallithea's own machine, where this service cannot look.
    # One machine can serve many sites, and one site can be on many addresses.
    path = unquote(url.path).rstrip("/")
    names = [name for found in await client.repositories() for name in _path_names(found)]
    prefixes = {path.removesuffix(f"/{name}") for name in names if path.endswith(f"/{name}")}
    if not prefixes and not theirs & ours:
        return False
    origin = f"{url.scheme}://{url.netloc.rpartition('@')[2]}"
    shared = await _shares_sessions(
        client, [origin + prefix for prefix in sorted({*prefixes, site.path, ""})]
    )
    return bool(theirs & ours) and same_port if shared is None else shared


def _path_names(repository: Repository) -> tuple[str, str]:
    return repository["repo_name"], f"_{repository['repo_id']}"


async def _addresses(url: SplitResult) -> set[str]:
    host = unquote(url.hostname or "").rstrip(".")
    if host == "localhost" or host.endswith(".localhost"):
        return {_LOOPBACK}
    found = set()
    with suppress(OSError, UnicodeError):
        for text in await system_resolver(host, 0):
            address = ip_address(text)
            address = address.ipv4_mapped or address if isinstance(address, IPv6Address) else address
            found.add(_LOOPBACK if address.is_loopback or address.is_unspecified else str(address))
    return found or {host}


async def _shares_sessions(client: Client, sites: list[str]) -> bool | None:
    """Whether one of the sites knows a visitor's session of this Kallithea. None if that cannot be tried.

    The session is a new one with no login, so the other server learns nothing of value.
    """
    try:
        ours = await client.http.request("GET", client.page("_admin/login"), return_500=True)
        token = re.search(rb"_session_csrf_secret_token = \W+(\w{8,})", ours.content)
        cookie = "; ".join(each.partition(";")[0] for each in ours.headers.get_list("Set-Cookie"))
        if not (token and cookie):
            return None
        for site in sites:
            address, headers = f"{site}/_admin/login", {"Cookie": cookie}
            if (
                token[1]
                in (await client.http.request("GET", address, headers=headers, return_500=True)).content
            ):
                return True
    except ConnectorError:
        return None
    return False


async def check_nothing_is_lost(client: Client, repository: Repository, known: list[Repository]) -> None:
    """In git, Kallithea's pull forces each branch to where the remote has it, and keeps no log."""
    if repository["repo_type"] != "git":
        return
    name = repository["repo_name"]
    refs = await client.details(repository["repo_id"], with_revision_names=True)
    own = refs["branches"]
    if not own and not repository["last_changeset"]["raw_id"].strip("0"):
        return
    origin = next((each for each in known if each["repo_name"] == repository["fork_of"]), None)
    if repository["clone_uri"] or not origin or not own:
        raise Conflict(
            f"A pull replaces the branches of {name} with the remote's, and Kallithea cannot tell whether "
            f"commits would be lost. Pull and push with git, {_OVERWRITE}, as suits a mirror."
        )
    theirs = await client.details(origin["repo_id"], with_revision_names=True)
    history = History(client, origin)
    for branch in sorted({*own, *refs["tags"]}):
        # Kallithea hides a branch behind a tag of the same name, so such a name proves nothing.
        head = theirs["branches"].get(branch)
        hidden = branch in theirs["tags"] if branch in own else head is not None
        if hidden or (head and not await history.on_branch(own[branch], branch, head)):
            raise Conflict(
                f"The branch {branch} of {name} has commits that a pull from {origin['repo_name']} would "
                f"discard. Merge with git, {_OVERWRITE}."
            )
