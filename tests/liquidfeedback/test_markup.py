import pytest

from connectors.liquidfeedback.types.markup import to_markdown


@pytest.mark.parametrize(
    ("wiki", "markdown"),
    [
        ("==== Main ====\n= Small =\ntext", "# Main\n\n#### Small\n\ntext"),
        ("**bold //both//** and ** spaced **", "**bold *both*** and  **spaced**"),
        ("__under__ ++big++ ||a*b||", "under big `a*b`"),
        ("- one\r\n-- two\r\n# three\r\n---", "- one\n    - two\n1. three\n\n---"),
        ("--- deep", "- deep"),
        ("one\ntwo\n\n\nthree", "one  \ntwo\n\nthree"),
        ("[https://example.org/a_(b) the *plan*]", r"[the \*plan\*](<https://example.org/a_(b)>)"),
        ("//see https://example.org/a_b//.", "*see <https://example.org/a_b>*."),
        ("http://a.example/ and http://b.example.", "<http://a.example/> and <http://b.example>."),
        ("{{**as typed**}}", r"\*\*as typed\*\*"),
        ('5(_){EUR} {->} ,,ja\'\' ""yes""', "5\xa0€ → „ja“ “yes”"),
        ("2 * 3 <b> [x](javascript:y) &amp;", r"2 \* 3 \<b> \[x\](javascript:y) \&amp;"),
        ("1. May\n> no quote\n#hashtag\n===", "1\\. May  \n\\> no quote  \n\\#hashtag  \n\\==="),
        ("**never closed", r"\*\*never closed"),
    ],
)
@pytest.mark.parametrize("engine", ["rocketwiki", None])
def test_rocketwiki(wiki, markdown, engine):
    assert to_markdown(wiki, engine) == markdown


@pytest.mark.parametrize(
    ("wiki", "markdown"),
    [
        ("= Main =\n=== Small ===", "# Main\n\n### Small"),
        ("'''bold''' ''italic'' '''''both'''''", "**bold** *italic* ***both***"),
        ("* one\n** two\n## three", "- one\n    - two\n    1. three"),
        ("a<br>- b <tt>c</tt> <small>d</small>", "a  \n\\- b `c` d"),
        ("//not italic//", "//not italic//"),
    ],
)
def test_traditional_syntax(wiki, markdown):
    assert to_markdown(wiki, "compat") == markdown


def test_markdown_and_no_text_stay_as_they_are():
    assert to_markdown("# *Title*", "markdown2") == "# *Title*"
    assert to_markdown(None, "compat") is None


@pytest.mark.parametrize("piece", ["{{", "[http://a ", "http://", "<<", ",, ", "<big>", "=", "'", " ", "*"])
@pytest.mark.parametrize("engine", ["rocketwiki", "compat"])
def test_a_flood_of_open_marks_comes_through(piece, engine):
    assert to_markdown(f"start {piece * 30_000} end", engine).endswith("end")
