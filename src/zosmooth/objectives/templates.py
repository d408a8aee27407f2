"""Text with placeholders such as {{R1}} or {{R1:.6e}}, which each call fills with its values."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zosmooth._text import close_match
from zosmooth.readers.text import marked_encoding

MOST_BYTES = 2**26

_PLACEHOLDER = re.compile(r"\{\{[ \t]*+([^{}:\r\n]+?)[ \t]*+(?::([^{}\r\n]*+))?\}\}")


def unspaced(text: str) -> str:
    """With no spaces inside its placeholders, so that it can be split into words."""
    return _PLACEHOLDER.sub(lambda m: "{{" + ":".join(filter(None, m.groups())) + "}}", text)


@dataclass(frozen=True)
class Template:
    """All but the placeholders is kept byte for byte, whatever its encoding and line ends."""

    name: str
    text: str
    encoding: str = "utf-8"

    @staticmethod
    def read(path: Path, name: str) -> "Template":
        if path.stat().st_size > MOST_BYTES:
            raise ValueError(f"{name} is above the limit of {MOST_BYTES:,} bytes for a template")
        content = path.read_bytes()
        encoding = marked_encoding(content) or "utf-8"
        return Template(name, content.decode(encoding, "surrogateescape"), encoding)

    @property
    def names(self) -> set[str]:
        return {match[1] for match in _PLACEHOLDER.finditer(self.text)}

    def check(self, samples: Mapping[str, Collection[Any]]) -> None:
        """Refuse a placeholder that has none of these names, or a format that fails on a value."""
        for match in _PLACEHOLDER.finditer(self.text):
            try:
                if match[1] not in samples:
                    raise ValueError(f"there is no such variable{close_match(match[1], samples)}")
                for value in samples[match[1]]:
                    format(value, match[2] or "")
            except ValueError as error:
                lines = self.text[: match.end()].splitlines()
                place = f", line {len(lines)}" * (len(self.text.splitlines()) > 1)
                raise ValueError(f"{self.name}{place}: {match[0]}: {error}") from None

    def filled(self, values: Mapping[str, Any]) -> str:
        """In one pass, so that no value is taken for a placeholder. Floats keep every digit."""
        return _PLACEHOLDER.sub(lambda match: format(values[match[1]], match[2] or ""), self.text)

    def write(self, folder: Path, values: Mapping[str, Any]) -> None:
        (folder / self.name).parent.mkdir(parents=True, exist_ok=True)
        (folder / self.name).write_bytes(
            self.filled(values).encode(self.encoding, "surrogateescape")
        )
