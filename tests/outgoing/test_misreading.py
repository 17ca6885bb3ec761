"""Replies that could be taken for something that they are not."""

import ssl

import httpx
import pytest
import trustme

from connectors import BadReply, Reply, TryLater
from connectors.kit.guard import tls_context
from tests.outgoing.wire import answer, reset

pytestmark = pytest.mark.anyio

PAGE = b"<!doctype html><title>Sign in</title>"


def parsed(content, charset):
    warnings = []
    headers = httpx.Headers({"Content-Type": f"application/json; {charset}"})
    return Reply("Source", 200, headers, content, warnings.append).json(), warnings


@pytest.mark.parametrize(
    ("text", "sent_as", "declared"),
    [
        ("Zoë Müller", "latin-1", "charset=ISO-8859-1"),
        ("Zoë \x81", "latin-1", 'Charset="latin1"'),
        ("5 € „netto“", "cp1252", "charset=ISO-8859-1"),
        ("5 €", "iso-8859-15", "charset=ISO-8859-15"),
        ("Рё", "cp1251", "charset=windows-1251"),  # Its bytes are valid UTF-8 too.
        ("表示", "shift_jis", "charset=Shift_JIS"),
        ("Zoë", "utf-16", "charset=utf-16"),
        ("Zoë", "utf-16-be", "charset=utf-16"),
        ("Zoë", "utf-16-le", ""),
        ("Zoë", "utf-8", "charset=ISO-8859-1"),
        ("Zoë", "utf-8", "charset=no-such-thing"),
        ("a+AFs-", "utf-8", "charset=utf-7"),
    ],
)
def test_text_is_read_in_its_charset(text, sent_as, declared):
    assert parsed(f'["{text}"]'.encode(sent_as), declared) == ([text], [])


@pytest.mark.parametrize("declared", ["", "charset=utf-8", "charset=us-ascii", "charset=unknown"])
def test_bytes_that_fit_no_charset_come_with_a_warning(declared):
    value, [warning] = parsed(b'["Zo\xeb"]', declared)
    assert (value, "charset" in warning) == (["Zo\ufffd"], True)


@pytest.mark.parametrize(
    "sent",
    [
        answer(PAGE, 401, WWW_Authenticate='Basic realm="Intranet"'),
        answer(PAGE, 401, WWW_Authenticate="Bearer"),
        answer(b"", 401, WWW_Authenticate="Negotiate"),
        answer(b"401 Unauthorized", 401, WWW_Authenticate="Basic"),
        answer(PAGE, 407),
    ],
)
@pytest.mark.parametrize("write", [False, True])
async def test_a_proxys_demand_for_a_login_is_named(start, http, sent, write):
    with pytest.raises(BadReply, match="proxy in front of Source"):
        await http.request("POST", (await start(sent)).url, write=write)


@pytest.mark.parametrize(
    "sent", [answer(b"{}", 401, WWW_Authenticate="Basic"), answer(b"", 401, WWW_Authenticate="Bearer")]
)
async def test_the_apis_own_401_is_for_the_connector_to_judge(start, http, sent):
    assert (await http.request("GET", (await start(sent)).url)).status == 401


@pytest.mark.parametrize(
    ("expected", "headers", "passes"),
    [
        ("application/pdf", {"Content_Type": "text/html; charset=utf-8"}, False),
        (None, {"Content_Type": "application/xhtml+xml"}, False),
        ("text/html", {"Content_Type": "text/html"}, False),
        ("text/html", {"Content_Type": "text/html", "Content_Disposition": "attachment"}, True),
        ("text/html", {"Content_Type": "text/plain"}, True),
    ],
)
async def test_a_login_page_is_no_file(start, http, expected, headers, passes):
    download = await http.download((await start(answer(PAGE, **headers))).url)
    if passes:
        await download.refuse_page(expected)
        assert (await download.as_reply()).content == PAGE
    else:
        with pytest.raises(BadReply, match="instead of the file"):
            await download.refuse_page(expected)


class TestClientCertificates:
    @pytest.fixture(scope="class")
    @classmethod
    def trust(cls):
        authority, context = trustme.CA(), tls_context()
        authority.configure_trust(context)
        return authority.issue_cert("source.test"), context

    @pytest.fixture
    def http(self, make_http, trust):
        return make_http(tls=trust[1])

    def asking(self, trust, mode, version=ssl.TLSVersion.TLSv1_3):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        trust[0].configure_cert(context)
        context.verify_mode, context.maximum_version = mode, version
        return context

    @pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
    async def test_a_demand_for_one_is_named(self, start, http, trust, version):
        server = await start(answer(), tls=self.asking(trust, ssl.CERT_REQUIRED, version))
        with pytest.raises(BadReply, match="demands a TLS client certificate"):
            await http.request("GET", server.url)

    async def test_so_is_one_in_a_page(self, start, http):
        server = await start(answer(b"<html><title>400 No required SSL certificate was sent", 400))
        with pytest.raises(BadReply, match="demands a TLS client certificate"):
            await http.request("GET", server.url)

    async def test_an_optional_one_is_not_blamed_for_a_later_fault(self, start, http, trust):
        server = await start(answer(), tls=self.asking(trust, ssl.CERT_OPTIONAL))
        assert (await http.request("GET", server.url)).status == 200
        with pytest.raises(TryLater, match="broke"):
            await http.request("GET", (await start(reset, tls=self.asking(trust, ssl.CERT_NONE))).url)
