"""A document's file."""

from connectors import Download, NotFound
from connectors.gever.client.kinds import DOCUMENT
from connectors.gever.client.queries import Query
from connectors.gever.client.refusals import refusal
from connectors.gever.client.replies import Document
from connectors.gever.client.search import UID, locate
from connectors.gever.client.site import Site


async def open_file(site: Site, uid: str) -> Download:
    """Start the download of the document with this UID, which is untrusted."""
    client = site.client
    # The document may have moved since its link was made.
    hits = await locate(site, Query([DOCUMENT], uids=[uid])) if UID.fullmatch(uid) else []
    if not hits:
        raise NotFound("This account finds no such document in GEVER. The next sync removes its link.")
    document = await client.get(hits[0]["path"], Document)
    file = document.get("file") or document.get("original_message") or document.get("message")
    if not file:
        raise NotFound("The document has no file in GEVER: it exists on paper only.")
    filename, content_type = file["filename"], file["content-type"]
    download = await client.download(hits[0]["path"] + "/@@download")
    if download.status != 200:
        raise refusal(client.http, await download.as_reply(), "download the file")
    await download.refuse_page(content_type)
    download.filename = filename or download.filename
    download.content_type = content_type or download.content_type
    return download
