"""One live user of a file. The system drops the lock when its process ends, however it ends."""

import errno
import os
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_POLL_SECONDS = 0.001

_held: dict[Path, object] = {}
"""A POSIX lock is safe from forked workers and works on NFS, but lets its own process in."""


@contextmanager
def locked(path: Path, wait: bool = False) -> Iterator[None]:
    """Hold `path`, which must be resolved, by a lock file beside it.

    If another process holds it, `wait` or raise. Another thread is never waited for.
    """
    file, claim = path.with_name(f"{path.name}.lock"), object()
    in_use = RuntimeError(
        f"{path} is in use by another run. Wait for it, close its Optimizer, or name another file."
    )
    if _held.setdefault(file, claim) is not claim:
        raise in_use
    try:
        while (descriptor := _acquire(file)) is None:
            if not wait:
                raise in_use
            time.sleep(_POLL_SECONDS)
        try:
            yield
        finally:
            with suppress(OSError):  # Windows cannot remove an open file; it may stay
                file.unlink()
            os.close(descriptor)
    finally:
        del _held[file]


def _acquire(file: Path) -> int | None:
    while True:
        descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _lock(descriptor)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):
                os.close(descriptor)
                return None
            warnings.warn(
                f"{file} cannot be locked ({error.strerror}): start only one run on it.",
                stacklevel=2,
            )
            return descriptor
        with suppress(FileNotFoundError):  # the last holder may have removed it meanwhile
            if os.path.samestat(os.fstat(descriptor), file.stat()):
                return descriptor
        os.close(descriptor)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
