"""Showing text that came from a user's file or program."""

from collections.abc import Iterable
from difflib import get_close_matches


def printable(text: str) -> str:
    """The text with control characters, other than line ends, spelled out as escapes."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with underscores added to any that has come before."""
    seen: dict[str, None] = {}
    for name in names:
        own = name
        while own in seen:
            own += "_"
        seen[own] = None
    return list(seen)


def close_match(word: str, choices: Iterable[object]) -> str:
    """A hint at the choice that was probably meant, to follow the word; empty if there is none."""
    folded = {str(each).casefold(): each for each in choices}
    close = get_close_matches(str(word).casefold(), folded, 1)
    return "".join(f" (did you mean {folded[each]!r}?)" for each in close)
