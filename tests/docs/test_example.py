"""The worked example of docs/adding-a-source.md. tests/test_installing.py installs and runs it."""

import re

from tests.process import ROOT


def test_the_page_quotes_the_example_as_it_is():
    page = (ROOT / "docs/adding-a-source.md").read_text()
    files = [path for kind in ("py", "toml") for path in (ROOT / "docs/examples/library").rglob(f"*.{kind}")]
    example = "".join(path.read_text() for path in files)
    quoted = re.findall(r"```(?:python|toml)\n(.+?)```", page, re.DOTALL)
    assert quoted
    assert [code for code in quoted if code not in example] == []
