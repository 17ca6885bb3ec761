import ast
import re
import runpy
from pathlib import Path

import pytest

import app
import connectors
import schema

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
WORD_LIMIT = 17_700


def text_of(page):
    return page.read_text(encoding="utf-8")


def test_the_reference_pages_match_the_declarations():
    pages = runpy.run_path(str(ROOT / "scripts/reference.py"))["pages"]()
    stale = [path.name for path, text in pages.items() if not path.exists() or text_of(path) != text]
    assert stale == [], "run .venv/bin/python scripts/reference.py"


def test_the_written_pages_stay_within_their_words():
    """Counted as by `wc -w`. To say more, cut something, or generate it from the code."""
    texts = [text for text in map(text_of, PAGES) if not text.startswith("<!-- Generated")]
    assert sum(len(text.split()) for text in texts) <= WORD_LIMIT


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`]*`", "", text_of(page))):
        name, _, anchor = target.partition("#")
        linked = page.parent / name if name else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)", re.sub(r"(?s)```.*?```", "", text_of(linked)), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (
                target
            )


def test_the_files_that_the_pages_name_exist():
    named = {
        name for page in PAGES for name in re.findall(r"`(\w+/[\w/.-]*\.\w+|scripts/[\w-]+)`", text_of(page))
    }
    assert named
    assert [
        name for name in named if not any((ROOT / at / name).exists() for at in ("", "synchronizer"))
    ] == []


def test_the_readme_lists_every_page():
    readme = text_of(ROOT / "README.md")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


@pytest.mark.parametrize("module", [app, connectors, schema], ids=lambda module: module.__name__)
def test_the_documented_names_are_the_exported_ones(module):
    (line,) = re.findall(
        rf"^\| `{module.__name__}` \|(.+)", text_of(ROOT / "docs/compatibility.md"), re.MULTILINE
    )
    assert sorted(re.findall(r"`(\w+)`", line)) == sorted(module.__all__)


def test_the_messages_in_the_troubleshooting_page_are_the_services_own():
    sources = [path for folder in ("connectors", "synchronizer") for path in (ROOT / folder).rglob("*.py")]
    nodes = (node for path in sources for node in ast.walk(ast.parse(text_of(path))))
    messages = "\n".join(str(node.value) for node in nodes if isinstance(node, ast.Constant))
    first_cells = re.findall(r"^\| (`.+?`) \|", text_of(ROOT / "docs/troubleshooting.md"), re.MULTILINE)
    quoted = re.findall(r"`(.+?)`", " ".join(first_cells))
    assert quoted
    assert [words for words in quoted if words not in messages] == []


def test_the_lock_file_names_only_the_public_index():
    assert set(re.findall(r"\w+://([^/\"]*)", text_of(ROOT / "uv.lock"))) == {
        "pypi.org",
        "files.pythonhosted.org",
    }
