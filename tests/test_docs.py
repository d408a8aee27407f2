"""Every example in the manual and in the docstrings runs, and every link leads somewhere."""

import doctest
import re
import runpy
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = sorted(
    page for each in ("*.md", "docs/*.md", "examples/*/README.md") for page in ROOT.glob(each)
)
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
DOCTESTED = [
    ".".join(file.relative_to(ROOT / "src").with_suffix("").parts)
    for file in sorted((ROOT / "src").rglob("*.py"))
    if ">>>" in file.read_text()
]


def named(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=named)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = tmp_path / "example.py"
    script.write_text("\n".join([*BLOCK.findall(page.read_text()), "reached_the_end = True"]))
    assert runpy.run_path(str(script), run_name="__main__")["reached_the_end"]


@pytest.mark.parametrize("module", DOCTESTED)
def test_the_examples_in_a_docstring_hold(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(import_module(module))
    assert outcome.attempted > outcome.failed == 0


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_headline_figures_are_those_of_the_benchmarks():
    figures = re.findall(r"\| \d+ of \d+ \|.*", (ROOT / "README.md").read_text())
    page = (ROOT / "docs" / "benchmarks.md").read_text()
    assert figures
    assert [row for row in figures if row not in page] == []
