"""The tree at each repository's landing revision, and the contents of its files."""

import mimetypes
import re
from collections.abc import AsyncIterator, Mapping
from pathlib import PurePosixPath
from typing import TypedDict

from connectors import Batch, Download, InvalidRequest, Kept, Listed, NotFound, Step, Walk
from connectors.kallithea.client import Client, Refusal
from connectors.kallithea.client.replies import Details, Node
from connectors.kallithea.filters import parent
from connectors.kallithea.walks import parts, reads
from schema import Record, digest

Position = TypedDict("Position", {"from": int, "revision": str | None})
"""With no revision, files of more than one were given."""

_SUBMODULE = re.compile(r'^\s*\[submodule "(.*)"\][^\[]*?^\s*path\s*=\s*"?(.*?)"?\s*$', re.MULTILINE)


def files(walk: Walk[Client]) -> AsyncIterator[Step]:
    client = walk.client

    async def steps(repository: Details) -> AsyncIterator[Step]:
        part, revision = parts.name(repository), ""
        try:
            revision = await _landing_commit(client, repository)
            checkpoint = [client.url, revision]
            if parts.stored(walk.checkpoints, repository) == checkpoint:
                yield Kept(part, checkpoint)
                return
            nodes = await client.nodes(repository["repo_id"], revision) if revision else []
        except Refusal as refusal:
            # Kallithea says the same of a commit that it fails to look up.
            if refusal.missing and not await reads.fresh_details(walk, repository["repo_id"]):
                return
            raise reads.Broken(await _cause(client, repository, revision, refusal)) from None
        # A walk that was cut off here may have given files of another revision.
        position: Position = {"from": repository["repo_id"], "revision": revision}
        earlier: Position | None = walk.position
        if earlier and earlier["from"] == position["from"] and earlier.get("revision", revision) != revision:
            position["revision"] = None
        for batch in reads.batches(_record(client, repository, revision, node) for node in nodes):
            yield Batch(batch, part, position=position)
        yield Listed(part, checkpoint if position["revision"] == revision else None)

    return parts.each_repository(walk, steps)


async def _cause(client: Client, repository: Details, revision: str, refusal: Refusal) -> str:
    """Kallithea looks a git submodule up by its path, where .gitmodules has its name."""
    said = f'asked for its files, Kallithea says "{refusal.said}"'
    if not revision or repository["repo_type"] != "git":
        return said
    modules = await client.view(f"_{repository['repo_id']}", "raw", revision, ".gitmodules") or ""
    for name, path in _SUBMODULE.findall(modules[:50_000]):
        if name != path:
            return (
                f'Kallithea cannot list its files, because the submodule "{name[:200]}" has the path '
                f'"{path[:200]}". Give it that name in .gitmodules'
            )
    return f"{said}, as it does when .gitmodules lacks a submodule"


async def _landing_commit(client: Client, repository: Details) -> str:
    """Its hash, or "" in an empty repository. As in Kallithea, the tip stands in for a ref that is gone."""
    refs, (kind, name) = reads.refs(repository), repository["landing_rev"]
    if not any(commit.strip("0") for names in refs.values() for commit in names.values()):
        return ""
    if commit := refs.get(reads.REF_KINDS.get(kind, ""), {}).get(name):
        return commit
    cached = repository["last_changeset"]["raw_id"]
    if repository["repo_type"] == "hg":
        cached = refs["tag"].get("tip", "")
    pinned = name if kind == "rev" and name != "tip" else None
    if not pinned and any(cached in names.values() for names in refs.values()):
        return cached
    try:
        return await client.commit_hash(repository["repo_id"], pinned or "tip")
    except Refusal as refusal:
        if not refusal.missing:
            raise
        return await client.commit_hash(repository["repo_id"], "tip")


def _record(client: Client, repository: Details, revision: str, node: Node) -> Record:
    repo_id, path, is_file = repository["repo_id"], node["name"], node["type"] == "file"
    return {
        **node,
        "key": (repo_id, digest(path)),
        "path": path,
        "extension": PurePosixPath(path).suffix[1:].lower() if is_file else None,
        "content": {"repository": repo_id, "revision": revision, "path": path} if is_file else None,
        "page": client.repository_page(repository, "files", revision, path),
        "repo_id": repo_id,
        "folder": (repo_id, digest(parent(path))) if parent(path) else None,
    }


async def download(client: Client, params: Mapping[str, str]) -> Download:
    repo_id, revision, path = (str(params.get(name, "")) for name in ("repository", "revision", "path"))
    plain_path = not {"", ".", ".."} & set(path.split("/")) and "\0" not in path
    if not (re.fullmatch(r"[0-9]{1,10}", repo_id) and re.fullmatch(r"[0-9a-f]{40}", revision) and plain_path):
        raise InvalidRequest(
            "A Kallithea file is named by a repository's number, a full commit hash and a path. "
            "Use the link of a synced file."
        )
    # The final slash keeps the file's name out of a header, where Kallithea fails on all but Latin-1.
    address = client.page(f"_{repo_id}", "raw", revision, path, "")
    file = await client.http.download(address, headers={"Authorization": f"Bearer {client.api_key}"})
    if file.status != 200:
        reply = await file.as_reply()
        await client.me()  # Web pages answer a bad key as they do a missing right.
        if reply.status in (302, 403, 404):
            raise NotFound("Kallithea has no such file, or the account may not read it. Sync again.")
        raise reply.unexpected()
    file.filename = path.rpartition("/")[2]
    # Kallithea calls everything but images plain text or a stream of bytes.
    guessed, packing = mimetypes.guess_type(f"file{''.join(PurePosixPath(path).suffixes)}")
    await file.refuse_page(guessed)
    file.content_type = guessed if guessed and not packing else file.content_type
    return file
