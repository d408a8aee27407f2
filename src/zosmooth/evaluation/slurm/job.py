"""What runs on a node: it makes the call that is in a folder, and leaves the reply there."""

import faulthandler
import os
import pickle
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from zosmooth.evaluation.worker import reply

CALL, REPLY, OVERDUE = "call.pickle", "reply.pickle", "timeout.txt"
"""The last is made as the job starts, and is empty unless the call has passed its timeout."""


class Order(NamedTuple):
    f: bytes
    arguments: tuple[Any, ...]
    timeout: float | None
    is_program: bool
    home: str  # the run's working directory and import path, which the call has too
    path: list[str]


def write(file: Path, data: bytes) -> None:
    """A reader on another machine sees all of it or nothing."""
    (part := file.with_suffix(".part")).write_bytes(data)
    part.replace(file)


def main(folder: str) -> None:
    own = Path(folder)
    (own / REPLY).unlink(missing_ok=True)  # the job may have been requeued
    with (own / OVERDUE).open("w") as overdue:
        order = Order(*pickle.loads((own / CALL).read_bytes()))
        os.chdir(order.home)
        sys.path[:] = order.path
        tempfile.tempdir = folder if order.is_program else None
        f = pickle.loads(order.f)
        if order.timeout:  # this needs no turn at the interpreter, which f may never give up
            faulthandler.dump_traceback_later(order.timeout, file=overdue, exit=True)
        message = reply(f, order.arguments)
        faulthandler.cancel_dump_traceback_later()
    write(own / REPLY, message)


if __name__ == "__main__":
    main(sys.argv[1])
