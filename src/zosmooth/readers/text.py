"""From bytes on disk to text: the one place that decompresses and decodes a user's file."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

MAX_BYTES = 2**30
"""The most text that one file may hold, after decompression."""

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


@dataclass
class TextFile:
    """A file's text with "\\n" line ends, and `notes` on each choice made in reading it."""

    name: str
    text: str
    notes: list[str] = field(default_factory=list)

    def error(self, cause: str, line: int | None = None) -> ValueError:
        """An error that names the file and, if there is one to blame, the line."""
        place = self.name if line is None else f"{self.name}, line {line}"
        return ValueError(f"{place}: {cause}")


def read_text(
    path: str | os.PathLike[str], encoding: str | None = None, most: int | None = None
) -> TextFile:
    """Read a text file, plain or compressed with gzip, bzip2 or xz, whatever its name."""
    file = TextFile(os.fspath(path), "")
    with open(path, "rb") as stream:
        text = _decode(file, _read_bytes(file, stream, most or MAX_BYTES), encoding)
    file.text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in file.text:
        raise file.error("this is not a text file. Save a spreadsheet as CSV first.")
    if not file.text or file.text.isspace():
        raise file.error("the file is empty.")
    return file


def marked_encoding(content: bytes | bytearray) -> str | None:
    """The encoding that a byte-order mark gives. Decoding by it keeps the mark."""
    return next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None
    )


def _read_bytes(file: TextFile, stream: io.BufferedReader, most: int) -> bytearray:
    start = stream.peek()
    for signature, decompress in _DECOMPRESSORS.items():
        if start.startswith(signature):
            stream = decompress(stream)
    content = bytearray()
    try:
        while chunk := stream.read(2**20):
            content += chunk
            if len(content) > most:
                raise file.error(f"it holds more than the limit of {most:,} bytes of text.")
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise file.error(f"the file is damaged or cut short ({error}).") from None
    return content


def _decode(file: TextFile, content: bytearray, encoding: str | None) -> str:
    if encoding := encoding or marked_encoding(content):
        try:
            return content.decode(encoding)
        except (LookupError, UnicodeError) as error:
            raise file.error(f"it cannot be read as {encoding} ({error}).") from None
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        # Digits and separators are the same in all code pages: a wrong guess only garbles names.
        file.notes.append("Not UTF-8, so read as Windows-1252. This can only affect names.")
        return content.decode("cp1252", errors="backslashreplace")
