"""The wiki samples were checked against the site's renderer, rocketwiki-lqfb 0.4."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.liquidfeedback.types.markup import to_markdown
from tests.commonmark import Page

ROCKETWIKI = [
    ("==== Main ====\n= Small =\ntext", "# Main\n\n#### Small\n\ntext"),
    ("== a = b ==\n\n== c =", "\\== a = b ==\n\n\\== c ="),
    ("**bold //both//** and ** spaced **", "**bold _both_** and **spaced**"),
    ("//Note:// text", "*Note:* text"),
    ("**one\ntwo** **three\n\nfour**", "**one**  \n**two** \\*\\*three\n\nfour\\*\\*"),
    ("__under__ ++big++ ||a*b||", "under big `a*b`"),
    ("10^^6^^ H~~2~~O", "10⁶ H₂O"),
    ("-one\r\n--two\r\nmore\r\n#three\r\n\r\n---", "- one\n  - two  \n    more\n\n1. three\n\n***"),
    ("--- deep", "\\--- deep"),
    ("one\ntwo\n\n\nthree", "one  \ntwo\n\nthree"),
    ("[https://example.org/a_(b) the **plan**]", "[the **plan**](<https://example.org/a_(b)>)"),
    (
        "[ada@example.org] [ ada@example.org Ada]",
        "[ada@example.org]({0}) [Ada]({0})".format("<mailto:ada@example.org>"),
    ),
    ("Look![https://example.org/a.png!]", "Look\\![https://example.org/a.png](<https://example.org/a.png>)"),
    ("[www.example.org site] [javascript:a b]", r"[site](<https://www.example.org>) \[javascript:a b\]"),
    ("{{**as typed**}}", r"\*\*as typed\*\*"),
    ('5(_){Euro} -> ,,ja\'\' ""yes"" <<oui', "5\xa0€ → „ja“ “yes” «oui"),
    ("2 * 3 <b> &amp;", r"2 \* 3 \<b> \&amp;"),
    ("1. May\n> no quote\n===", "1\\. May  \n\\> no quote  \n\\==="),
    ("**never closed", r"\*\*never closed"),
]
TRADITIONAL = [
    ("= Main =\n=== Small ===", "# Main\n\n### Small"),
    ("'''bold''' ''italic'' '''''both'''''", "**bold** *italic* **_both_**"),
    ("*one\n*two\ngoes on\n** three", "- one\n- two goes on\n  - three"),
    ("a<BR />- b <tt>c</tt> <small>d</small> 10<sup>6</sup>", "a  \n\\- b `c` d 10⁶"),
    ("//not italic//", "//not italic//"),
]


@pytest.mark.parametrize(("wiki", "markdown"), ROCKETWIKI)
@pytest.mark.parametrize("engine", ["rocketwiki", None])
def test_rocketwiki(wiki, markdown, engine):
    assert to_markdown(wiki, engine) == markdown


@pytest.mark.parametrize(("wiki", "markdown"), TRADITIONAL)
def test_traditional_syntax(wiki, markdown):
    assert to_markdown(wiki, "compat") == markdown


@pytest.mark.parametrize(
    ("wiki", "links"),
    [
        ("//see https://example.org/a_b//.", ["https://example.org/a_b"]),
        ("http://a.example/ and **http://b.example**,c", ["http://a.example/", "http://b.example"]),
        ("https://example.org/web/http://a.example", ["https://example.org/web/http://a.example"]),
    ],
)
def test_a_bare_address_stays_whole(wiki, links):
    assert Page.of_markdown(to_markdown(wiki, "rocketwiki")).links == links


@pytest.mark.parametrize(
    ("text", "markdown"),
    [
        ("# *Title*", "# *Title*"),
        ("##Title\none\ntwo", "## Title\n\none two"),
        ('<img src="a.png"> List<b>', r'\<img src="a.png"> List\<b>'),
        ("a ![x](https://example.org/a.png) ![y][1] b\n\n[1]: https://example.org/b.png", "a b"),
        (
            "[a](https://example.org) `<b>`\n\n```\n#c\n```",
            "[a](<https://example.org>) `<b>`\n\n```\n#c\n```",
        ),
        ("||a||b||\n||c||d||", "| a | b |\n| --- | --- |\n| c | d |"),
    ],
)
def test_markdown_has_no_html_and_no_pictures(text, markdown):
    assert to_markdown(text, "markdown2") == markdown


def test_html_is_sanitised_and_no_text_stays_none():
    assert to_markdown("<p>a<!--END_OF_ABSTRACT--><script>b</script><p><b>c", "html") == "a\n\n**c**"
    assert to_markdown(None, "compat") is None


cheap = settings(derandomize=True, deadline=None, database=None, max_examples=150)
MARKS = [*"!\\[]()<>`*_-#=| \na", "**", "//", "''", "{{", "}}", "||", "![a](", "<img src=a>", "http://a.bc"]


@cheap
@given(st.lists(st.sampled_from(MARKS)).map("".join))
def test_no_text_turns_into_a_picture(text):
    for engine in ("rocketwiki", "compat", "markdown2", "markdown_py", "html"):
        assert "img" not in Page.of_markdown(to_markdown(text, engine)).tags


@cheap
@given(st.lists(st.sampled_from([each for each in MARKS if each not in ("\n", "}}")])).map("".join))
def test_what_a_wiki_text_marks_as_literal_shows_as_typed(text):
    for engine in ("rocketwiki", "compat"):
        assert Page.of_markdown(to_markdown(f"{{{{{text}}}}}", engine)).words == text.split()


@pytest.mark.parametrize("piece", ["{{", "[http://a ", "http://", "<<", ",, ", "<big>", "=", "'", " ", "*"])
@pytest.mark.parametrize("engine", ["rocketwiki", "compat"])
def test_a_flood_of_open_marks_comes_through(piece, engine):
    assert to_markdown(f"start {piece * 3_000} end", engine).endswith("end")


@pytest.mark.parametrize("engine", ["rocketwiki", "markdown2"])
def test_what_follows_ten_thousand_signs_is_shown_as_typed(engine):
    markdown = to_markdown(f"**start**\n\n{'[' * 40_000}\n**end** ![a](b)", engine)
    page = Page.of_markdown(markdown)
    assert markdown.startswith("**start**\n\n")
    assert page.words == ["start", "[" * 40_000, "**end**", "![a](b)"]


@pytest.mark.parametrize(
    "text",
    [
        f"[a]: https://example.org/{'x' * 5000}\n\n{'[a] ' * 500}",
        f"{'|a' * 200}|\n{'|-' * 200}|\n" + "a\n" * 200,
        "> " * 200,
        "- " * 60,
    ],
    ids=["one address many times", "short rows", "deep quotes", "deep lists"],
)
def test_markdown_that_would_swell_or_be_dropped_keeps_its_words(text):
    markdown = to_markdown(f"{text}end", "markdown2")
    assert markdown.endswith("end")
    assert len(markdown) < 2 * len(text)
