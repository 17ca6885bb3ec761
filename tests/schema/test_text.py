"""Parsed by a CommonMark library, our Markdown shows the text that the source shows."""

import subprocess
import sys
from html import escape

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from schema import PlainText, Url, html_to_markdown, text_to_html, text_to_markdown
from tests.commonmark import EXTENDED, STRICT, Page, plain_text

many = settings(derandomize=True, deadline=None, database=None, max_examples=200)
SCRAPS = [
    *"\\`*_{}[]()<>#+-=.!|~&;:\"'$ \t\n\xa0\u3000aé1€",
    *["    ", "\n\n", "1. ", "2)", "---", "```", "&amp;", "&#35;", "![a](b)", "<b>", "[a]: b", "a_b", ":-"],
    *["https://example.org/", "\r\n", "**", "~~", "\u0301"],
]
texts = st.lists(st.sampled_from(SCRAPS) | st.characters(exclude_categories=["Cc", "Cs"])).map("".join)


@many
@given(texts)
@example("https://example.org/&amp;")
def test_plain_text_shows_every_character_and_line_break(text):
    written = text.replace("\r\n", "\n").rstrip().lstrip("\n")
    for parser in (STRICT, EXTENDED):
        assert plain_text(text_to_markdown(text), parser) == written


@pytest.mark.parametrize(
    ("text", "markdown"),
    [
        ("Fix __init__.py for List<String>\n", r"Fix \_\_init\_\_.py for List\<String>"),
        ("Rename a_b, R&D (v1.2) -> done!", "Rename a_b, R&D (v1.2) -> done!"),
        ("Subject\r\n\r\n- one\n  two", "Subject\n\n\\- one  \n&#32; two"),
        ("See https://example.org/a_b.", "See https://example.org/a_b."),
        ("See https://example.org/~a.", r"See [https://example.org/\~a](<https://example.org/~a>)."),
        (" \n", ""),
    ],
)
def test_a_plain_text_field_escapes_only_what_it_must(text, markdown):
    field = PlainText("message", "Message", "message")
    assert field.convert_all([text, None]) == [markdown, None]
    assert field.describe() == {"name": "Message", "type": "text", "subType": "md"}


@many
@given(texts)
def test_plain_text_survives_the_way_through_html(text):
    html = text_to_html(text)
    assert set(Page(html).tags) <= {"p", "br"}
    assert Page(html).words == Page.of_markdown(html_to_markdown(html)).words == text.split()


def test_html_keeps_line_breaks_and_indentation():
    assert text_to_html("Eva <e@x.org>\r\n\r\n  b") == "<p>Eva &lt;e@x.org&gt;<br><br>\xa0 b</p>"


def inside(tags, content):
    def wrap(tag, parts):
        return f"<{tag}>{''.join(parts)}</{tag.split()[0]}>"

    return st.builds(wrap, st.sampled_from(tags), st.lists(content, max_size=3))


words = st.lists(st.sampled_from([each for each in SCRAPS if "//" not in each]), max_size=3).map("".join)
styled = st.recursive(
    words.map(escape) | st.sampled_from(["<br>", "a", "<img src='https://example.org/a.png'>"]),
    lambda inner: inside(["b", "i", "s", "code", "span"], inner),
    max_leaves=8,
)
inline = styled | inside(["a href='https://example.org/a_(b) c|d'"], styled)
tables = inside(["table"], inside(["tr"], inside(["td", "th"], inline)))
blocks = st.recursive(
    inside(["p", "h2", "div"], inline) | inside(["pre"], words.map(escape)) | tables | st.just("<hr>"),
    lambda inner: inside(["blockquote"], inner) | inside(["ul", "ol", "ol start=7"], inside(["li"], inner)),
    max_leaves=6,
)


@many
@given(st.lists(blocks | inline, max_size=4).map("".join))
def test_html_shows_the_same_words_in_the_same_styles(html):
    source, ours = Page(html), Page.of_markdown(html_to_markdown(html))
    assert ours.words == source.words
    assert ours.styled == source.styled
    assert "img" not in ours.tags


@pytest.mark.parametrize(
    ("html", "markdown"),
    [
        ("<h1>C #</h1><p>a\n b<br>c</p><p>&nbsp;</p><p>d", "# C \\#\n\na b  \nc\n\nd"),
        ("<ul><li>a<ol><li>b<li>c</ol><li>d</ul><p>e", "- a\n  1. b\n  2. c\n- d\n\ne"),
        ("<ol><li>a</ol><ol><li>b<li>c</ol><ol><li>d</ol>", "1. a\n\n1) b\n2) c\n\n1. d"),
        ("<ol start=9><li>a<li>b</ol>", "9. a\n10. b"),
        ("<blockquote><p>a<p>b</blockquote>", "> a\n>\n> b"),
        ("10<sup>6</sup> CO<sub>2</sub> 1<sup>er</sup>", "10⁶ CO₂ 1^(er)"),
        ("<table><tr><th colspan=2>a<tr><td>b|<td>c</table>", "| a |  |\n| --- | --- |\n| b\\| | c |"),
        ("<pre>```\n![x](https://example.org)</pre>", "````\n```\n![x](https://example.org)\n````"),
        ("a<script>b()</script><style>c{}</style><img src=//example.org><!-- d -->", "a"),
        ("<a href='javascript:a()'>b</a> <a href='data:text/html,c'>d</a> <a href=/e>f</a>", "b d f"),
        ("Look!<a href='https://example.org'>a</a>", "Look\\![a](<https://example.org>)"),
        ("a\ud800", "a?"),
        ("<table><tr><td>a<p>b<p></p><td><ul><li>c<li>d</table>", "| a b | c d |\n| --- | --- |"),
    ],
)
def test_html_as_markdown(html, markdown):
    assert html_to_markdown(html) == markdown


def test_a_relative_link_is_resolved_against_the_base():
    markdown = html_to_markdown("<a href='../b'>c</a>", base_url="https://example.org/site/a/")
    assert Page.of_markdown(markdown).links == ["https://example.org/site/b"]


@pytest.mark.parametrize(("piece", "times"), [("<blockquote>a ", 200), ("<ul><li>a ", 200), ("<p>a", 10_100)])
def test_no_word_is_lost_to_depth_or_length(piece, times):
    assert Page.of_markdown(html_to_markdown(piece * times)).words == ["a"] * times


def test_a_link_that_cannot_be_resolved_keeps_its_text():
    assert html_to_markdown("<a href='b'>c</a>", base_url="https://[example.org") == "c"


def test_a_style_that_is_never_closed_ends_with_its_block():
    assert html_to_markdown("<p><B class=x>a<p>b<p>c") == "**a**\n\nb\n\nc"


@pytest.mark.parametrize("between", ["<br>", "<p>"])
def test_a_long_address_is_not_repeated_without_end(between):
    markdown = html_to_markdown(f"<p><a href='https://example.org/{'x' * 100_000}'>" + f"y{between}" * 100)
    assert len(markdown) < 600_000
    assert markdown.count("y") == 100


@pytest.mark.parametrize(
    ("typed", "link"),
    [
        (" www.example.org ", "https://www.example.org"),
        ("example.org:8080/a?b=c", "https://example.org:8080/a?b=c"),
        ("//zürich.example.org/", "https://zürich.example.org/"),
        *((typed, None) for typed in ["none", "n/a", "z.B.", "1.5", "a@example.org", "javascript:a.bc"]),
    ],
)
def test_an_address_with_no_scheme_is_a_link(typed, link):
    assert Url("site", "Site", "site").convert_all([typed]) == [link]


def test_the_parsers_cost_no_memory_until_they_are_used():
    code = "import sys, connectors.registry; sys.exit(bool({'nh3', 'markdown_it'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("over", [0, 1])
def test_only_so_much_of_a_text_is_converted(over):
    text, tags = "x" * (2**20 + over), "<x>" * (100_000 + over)
    for markdown in (text_to_markdown(text), html_to_markdown(text), html_to_markdown(f"start{tags}")):
        assert markdown.endswith("too long to mirror)") == bool(over)
