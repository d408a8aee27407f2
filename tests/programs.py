"""Small black-box programs for tests, and the check that they leave nothing behind."""

import subprocess
import sys
import time

import pytest

needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")

# |x1 - 1| + |x2 + 2| for each line of the last argument
DISTANCE = """awk 'function abs(v) { return v < 0 ? -v : v }
    { printf "%.17g\\n", abs($1 - 1) + abs($2 + 2) }' "$points"
"""
DISC = """awk '{ print $1 + $2, $1 * $1 + $2 * $2 }' "$points" """
"""A value and an output, to six digits."""

HANG = 'sleep 600 & echo $$ $! >> "$here/pids"; wait\n'


def write_program(folder, body, name="my simulator"):
    """A shell script in which $points is the file of points and $here is its own folder."""
    path = folder / name
    path.write_text(f'#!/bin/sh\nfor points; do :; done\nhere="{folder}"\n{body}\n')
    path.chmod(0o755)
    return path


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def recorded_pids(folder):
    return (folder / "pids").read_text().split() if (folder / "pids").exists() else []


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


def assert_all_ended(folder):
    pids = recorded_pids(folder)
    assert pids
    wait_until(lambda: not any(map(is_running, pids)))
