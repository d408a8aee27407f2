"""Running an external program once, so that nothing of it outlives the call."""

import errno
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, TypeVar

from zosmooth._text import printable

T = TypeVar("T")

MAX_OUTPUT = 2**26
"""The most bytes that one call may print, to standard output and standard error together."""

SHUTDOWN_SECONDS = 2.0
"""A scheduler signals all of a job's processes, in no set order. So a call that was told to end
has failed only if the run itself is still going this much later."""

_TAIL_BYTES, _TAIL_LINES = 2000, 10
_SCRIPT_HINT = (
    "\nA script must begin with #! and the path of its interpreter, and have Unix line ends."
)


class ProgramError(RuntimeError):
    """A program gave no value. The text shows the command, the cause and the end of its output."""

    def __init__(self, cause: str, details: str = "") -> None:
        super().__init__(cause, details)
        self.cause, self.details = cause, details

    def __str__(self) -> str:
        return f"The program failed: {self.cause}.\n{self.details}"


def run_program(
    argv: Sequence[str],
    parse: Callable[[str], T],
    *,
    timeout: float | None,
    cancelled: threading.Event,
    environment: dict[str, str],
    folder: Path | None = None,
    stdin: Path | None = None,
) -> T:
    """Run a program with no shell, and parse its standard output, which may raise ValueError.

    If it has a `folder`, it runs there, and leaves there all that it prints.
    """
    details = f"command: {shlex.join(argv)}"
    # Files, unlike pipes, need no reader, and cannot be held open by a stray grandchild.
    with (
        open(stdin or os.devnull, "rb") as given,
        _transcript(folder, "stdout") as stdout,
        _transcript(folder, "stderr") as stderr,
    ):
        try:
            process = subprocess.Popen(
                argv,
                stdin=given,
                stdout=stdout,
                stderr=stderr,
                cwd=folder,
                env=os.environ | environment,
                start_new_session=True,
            )
        except OSError as error:
            if error.errno in (errno.ENOEXEC, errno.ENOENT):
                details += _SCRIPT_HINT
            raise ProgramError(f"it could not be started ({error.strerror})", details) from None
        try:
            cause = _watch(process, (stdout, stderr), timeout, cancelled)
        finally:
            _kill_group(process)

        if cause is None:
            stdout.seek(0)
            try:
                return parse(stdout.read(MAX_OUTPUT).decode(errors="replace"))
            except ValueError as error:
                cause = str(error)
        details += f"\nexit code: {process.returncode}"
        details += _tail("standard output", stdout) + _tail("standard error", stderr)
        raise ProgramError(cause, details)


def _transcript(folder: Path | None, stream: str) -> IO[bytes]:
    return (folder / f"zosmooth-{stream}.txt").open("w+b") if folder else tempfile.TemporaryFile()


def _watch(
    process: subprocess.Popen[bytes],
    outputs: Sequence[IO[bytes]],
    timeout: float | None,
    cancelled: threading.Event,
) -> str | None:
    """Wait for the program. Return why it failed or must be stopped, if it does not end well."""
    began = time.monotonic()
    while True:
        code, elapsed = process.poll(), time.monotonic() - began
        if sum(os.fstat(output.fileno()).st_size for output in outputs) > MAX_OUTPUT:
            return f"it printed more than the limit of {MAX_OUTPUT:,} bytes"
        if code is not None:
            if told_to_end(code):
                cancelled.wait(SHUTDOWN_SECONDS)
            return _exit_cause(code)
        if timeout is not None and elapsed > timeout:
            return f"it ran past the timeout of {timeout:g} s"
        # Short calls are polled often and long ones seldom: the delay stays near 1% of a call.
        if cancelled.wait(min(0.05, max(elapsed / 50, 2e-4))):
            return "it was cancelled"


def told_to_end(code: object) -> bool:
    """Whether an exit code is that of SIGHUP, SIGINT or SIGTERM, directly or through a shell."""
    return code in (-1, -2, -15, 129, 130, 143)


def _exit_cause(code: int) -> str | None:
    if code < 0:
        return f"it was ended by signal {-code} ({signal.strsignal(-code)})"
    return f"it ended with exit code {code}" if code else None


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    """End the program and all that it started, even if it has itself finished."""
    with suppress(ProcessLookupError, PermissionError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def _tail(name: str, output: IO[bytes]) -> str:
    output.seek(max(0, output.seek(0, os.SEEK_END) - _TAIL_BYTES))
    lines = output.read(_TAIL_BYTES).decode(errors="replace").strip().splitlines()[-_TAIL_LINES:]
    # Escape codes in the output must not act on the terminal that shows this error.
    shown = "".join(f"\n  {printable(line.expandtabs())}" for line in lines)
    return f"\nend of {name}:{shown}" if lines else ""
