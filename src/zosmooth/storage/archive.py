"""The file: an uncompressed .npz of numbered arrays, with a JSON header that refers to them."""

import json
import math
import os
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from zosmooth._text import printable
from zosmooth._version import __version__

FilePath = str | os.PathLike[str]

FORMAT = 3
"""Raised when an older release would misread a file. Every earlier format stays readable."""

NUMERIC = "biufc"
_HEADER = "zosmooth.json"


class Archive(NamedTuple):
    header: dict[str, Any]
    arrays: list[NDArray[Any]]


def write(path: FilePath, header: dict[str, Any], arrays: Sequence[NDArray[Any]]) -> None:
    """Replace the file in one step. Whatever goes wrong, the old one stays whole."""
    target = Path(path).resolve()
    draft = target.with_name(f"{target.name}.part")
    try:
        with open(draft, "wb") as file:
            with zipfile.ZipFile(file, "w") as members:
                members.writestr(
                    _HEADER, json.dumps({"format": FORMAT, "release": __version__, **header})
                )
                for number, array in enumerate(arrays):
                    with members.open(f"{number}.npy", "w", force_zip64=True) as member:
                        npy.write_array(member, array, (1, 0), allow_pickle=False)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except BaseException as error:
        with suppress(OSError):
            draft.unlink()
        if isinstance(error, ValueError) and isinstance(error.__context__, KeyboardInterrupt):
            raise error.__context__ from None  # zipfile complains if it is stopped halfway
        if isinstance(error, OSError) and not error.filename:
            error.filename = os.fspath(path)
        raise


def is_archive(path: FilePath) -> bool:
    """Whether the file is one of ours, and not a table or a spreadsheet."""
    if not zipfile.is_zipfile(path):
        return False
    with reading(path), zipfile.ZipFile(path) as members:
        return _HEADER in members.namelist()


def read(path: FilePath) -> Archive:
    """Read the file whole. Nothing in it is run, and its arrays take no more room than it does."""
    with open(path, "rb") as file, reading(path):
        if file.read(2) != b"PK":
            raise ValueError("it is empty" if not file.tell() else "zosmooth did not write it")
        with zipfile.ZipFile(file) as members:
            infos = members.infolist()
            if _HEADER not in members.namelist():
                raise ValueError("zosmooth did not write it")
            packed = any(info.compress_type or info.flag_bits & 1 for info in infos)
            claimed = sum(max(info.file_size, info.compress_size) for info in infos)
            if packed or claimed > os.fstat(file.fileno()).st_size:
                raise ValueError("it is compressed, or declares more data than it holds")
            header = json.loads(members.read(_HEADER))
            if header["format"] > FORMAT:
                raise ValueError(
                    f"it has format {header['format']}, from zosmooth {header.get('release')}, and "
                    f"this release reads formats up to {FORMAT}. Upgrade zosmooth"
                )
            arrays = []
            for number in range(len(infos) - 1):
                info = members.getinfo(f"{number}.npy")
                with members.open(info) as member:
                    arrays.append(_array(member, info.file_size))
            return Archive(header, arrays)


@contextmanager
def reading(path: FilePath) -> Iterator[None]:
    """Turn any trouble with a file's contents into one kind of error, which names the file."""
    try:
        yield
    except Exception as error:
        cause = str(error) if type(error) is ValueError else f"it is cut short or damaged ({error})"
        raise ValueError(
            f"Cannot use {os.fspath(path)}: {printable(cause[:400])}. The file is left as it is."
        ) from error


def _array(member: IO[bytes], size: int) -> NDArray[Any]:
    npy.read_magic(member)
    shape, fortran, dtype = npy.read_array_header_1_0(member)
    if dtype.kind not in NUMERIC:
        raise ValueError(f"it holds an array of {dtype}, not of numbers")
    if math.prod(shape) * dtype.itemsize != size - member.tell() or max(shape, default=0) > 2**40:
        raise ValueError(f"it declares an array of shape {shape}, but is only {size} bytes there")
    flat = np.frombuffer(member.read(), dtype).astype(dtype.newbyteorder("="))
    return flat.reshape(shape, order="F" if fortran else "C")
