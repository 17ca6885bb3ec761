"""Whether a remote is the very Kallithea that is to fetch from it."""

import re
from contextlib import suppress
from functools import partial
from ipaddress import IPv6Address, ip_address
from urllib.parse import SplitResult, unquote, urlsplit

from connectors import ConnectorError, InvalidRequest
from connectors.kallithea.actions import targets
from connectors.kallithea.client import Client
from connectors.kallithea.client.replies import Repository
from connectors.kit.error_pages import lasting_reply
from connectors.kit.guard import system_resolver

_LOOPBACK = "loopback"


async def check_elsewhere(client: Client, remote: str | None, *, in_use: bool = False) -> None:
    """Kallithea's one thread would call itself and wait for ever, answering nobody.

    Kallithea has called a remote that is `in_use` before, so a doubt does not count against that.
    """
    if remote and not remote.lower().startswith("ssh:") and await _may_be_itself(client, remote, in_use):
        raise InvalidRequest(
            "Remote is on this same Kallithea, as far as can be told, and Kallithea would hang. Use Fork "
            "repository. If it is another server, give a name that this service can reach it by too."
        )


async def is_beyond_sight(client: Client, remote: str) -> bool:
    """Whether the address is Kallithea's own machine to Kallithea, and another one to this service."""
    theirs, ours = await _addresses(urlsplit(remote)), await _addresses(urlsplit(client.url))
    return _LOOPBACK in theirs - ours


async def _may_be_itself(client: Client, remote: str, in_use: bool) -> bool:
    if remote.lower().startswith("http") and targets.own_path(client, remote) is not None:
        return True
    try:
        url, site = urlsplit(remote), urlsplit(client.url)
        same_port = url.port == site.port or {url.port, site.port} <= {None, 80, 443}
    except ValueError:
        raise InvalidRequest("Remote has no valid host and port. Copy the clone address again.") from None
    theirs, ours = await _addresses(url), await _addresses(site)
    if url.scheme not in ("http", "https"):
        # The git protocol has a port of its own, but Kallithea would wait on its own for a whole request.
        return url.port is not None and same_port and bool(theirs & {*ours, _LOOPBACK})
    if _LOOPBACK in theirs and (same_port or _LOOPBACK not in ours):
        return same_port or not in_use  # Behind a proxy, Kallithea's own port is not known.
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
    if shared is not None:
        return shared
    looks_alike = site.path in prefixes and url.port not in (None, 80, 443)
    return not in_use and same_port and (looks_alike or bool(theirs & ours))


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
        ask = partial(client.http.request, "GET", headers={"Cookie": cookie}, return_500=True)
        for site in sites:
            theirs = await lasting_reply(
                partial(ask, f"{site}/_admin/login"), lambda reply: reply.status == 200, client.me
            )
            if token[1] in theirs.content:
                return True
    except ConnectorError:
        return None
    return False
