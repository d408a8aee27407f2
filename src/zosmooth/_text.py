"""Showing text that came from a user's file or program."""


def printable(text: str) -> str:
    """The text with control characters, other than line ends, spelled out as escapes."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
