"""Pages of the site that are made from the rest of the repository, for `make docs`."""

import re
from pathlib import Path
from typing import Any

from markdown import Extension, Markdown
from markdown.preprocessors import Preprocessor
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
NAME = re.compile(r"^(zosmooth(?:\.[a-z]+)?)\.(\w+)(?:\.(\w+))?$", re.MULTILINE)
SESSION = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)


class Sessions(Extension, Preprocessor):
    """Shows a docstring's example as code, which Markdown would take for a quotation."""

    def extendMarkdown(self, md: Markdown) -> None:
        md.preprocessors.register(self, "sessions", 100)

    def run(self, lines: list[str]) -> list[str]:
        return SESSION.sub(r"```pycon\n\g<0>\n```", "\n".join(lines)).split("\n")


@event_priority(100)  # before mkdocstrings reads the list
def on_config(config: Any) -> None:
    config.markdown_extensions.append(Sessions())


def on_files(files: Files, config: Any) -> Files:
    pages = {"index.md": _front_page(), "names.md": _names()}
    for readme in ROOT.glob("examples/*/README.md"):
        pages[readme.relative_to(ROOT).as_posix()] = _example(readme)
    for path, text in pages.items():
        files.append(File.generated(config, path, content=text))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Links to the examples' folders lead to their pages."""
    return re.sub(r"\]\((?:\.\./)?(examples/\w+)\)", r"](\1/README.md)", markdown)


def _front_page() -> str:
    text = (ROOT / "README.md").read_text().replace("](docs/", "](")
    return re.sub(r"\[([^]]*)\]\((?:LICENSE|CONTRIBUTING\.md)\)", r"\1", text)


def _example(readme: Path) -> str:
    """Its README, and then its program and problem file."""
    parts = [readme.read_text().replace("](../../docs/", "](../../")]
    for file in sorted(readme.parent.iterdir()):
        if language := {".toml": "toml", ".py": "python", ".cir": "text"}.get(file.suffix):
            parts.append(f"## {file.name}\n\n```{language}\n{file.read_text()}```\n")
    return "\n".join(parts)


def _names() -> str:
    """The docstring of each name in the pinned interface, with its public methods."""
    modules: dict[str, dict[str, list[str]]] = {}
    for module, name, member in NAME.findall((ROOT / "tests" / "interface.txt").read_text()):
        members = modules.setdefault(module, {}).setdefault(name, [])
        members += [member] * bool(member)
    parts = ["# Every public name"]
    for module, names in sorted(modules.items()):
        parts.append(f"## {module}")
        for name in sorted(names.keys() - {"methods"}, key=str.swapcase):
            parts.append(f"::: {module}.{name}\n    options:\n      members: {names[name]}")
    return "\n\n".join(parts)
