"""What runs in a worker.

This module is sent by value and must import nothing of zosmooth: a worker then loads only what f
needs, and starts several times faster than if it loaded SciPy.
"""

import atexit
import gc
import io
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import reduction
from multiprocessing.connection import Connection
from typing import Any

import cloudpickle
import numpy as np

cloudpickle.register_pickle_by_value(sys.modules[__name__])


def packed(f: Callable[..., Any]) -> bytes:
    """f with its data, for another process. Lambdas and closures are fine."""
    try:
        return cloudpickle.dumps(f)
    except Exception as error:
        raise TypeError(
            f"f cannot be sent to another process ({error}). Create open files, locks and "
            "connections inside f, or pass a ThreadPoolExecutor as workers."
        ) from error


def reply(f: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    """Call f, and pickle what it returned, what it raised, and the seconds that it took."""
    began = time.monotonic()
    try:
        return cloudpickle.dumps((f(*arguments), None, time.monotonic() - began))
    except (Exception, KeyboardInterrupt) as error:
        return _raised(error, time.monotonic() - began)


def serve(connection: Connection, lifeline: Connection) -> None:
    """Ask for f, report that it is loaded, then reply to each call of each chunk."""
    if sys.platform != "win32":
        os.setsid()  # Ctrl-C is for the run to handle, and one signal can end all that f started
        os.set_inheritable(connection.fileno(), False)
    threading.Thread(target=_follow, args=(lifeline,), daemon=True).start()
    with suppress(EOFError, ConnectionError):
        connection.send((np.empty(0), None, 0.0))  # loads NumPy now, not in a call's timeout
        payload = connection.recv_bytes()
        try:
            f = pickle.loads(payload)
        except Exception as error:
            connection.send_bytes(_raised(error))
            return
        del payload
        connection.send((None, None, 0.0))
        while True:
            for arguments in connection.recv():
                connection.send_bytes(reply(f, arguments))


def fork_workers(requests: Connection) -> None:
    """Fork a worker for each request, and answer questions about those. A worker ends here too."""
    os.setsid()
    np.empty(0)  # NumPy is what every worker would otherwise load for itself
    gc.freeze()  # or each worker would copy and sweep all of that as it exits
    with suppress(EOFError, ConnectionError):
        while True:
            question, number = requests.recv()
            if question != "fork":
                requests.send(_about_child(question, number))
                continue
            ends = [Connection(reduction.recv_handle(requests)) for _ in range(number)]
            if not (pid := os.fork()):
                requests.close()
                if "numpy.random" in sys.modules:  # or all would draw the same numbers
                    np.random.seed()  # noqa: NPY002
                serve(*ends)
                _exit_quickly()
            for each in ends:
                each.close()
            requests.send(pid)


def _exit_quickly() -> None:
    """Run f's exit handlers and flush its files, but leave the copied modules undismantled."""
    atexit._run_exitfuncs()
    for each in gc.get_objects():
        with suppress(Exception):
            if issubclass(type(each), io.IOBase):
                each.flush()
    os._exit(0)


def _about_child(question: str, pid: int) -> int | None:
    if question == "poll":
        return os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None
    if question == "join":
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    os.kill(pid, signal.SIGKILL)
    return None


def _follow(lifeline: Connection) -> None:
    """Die with the run, even if it is killed outright and f is in the middle of a long call."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


def _raised(error: BaseException, seconds: float = 0.0) -> bytes:
    note = "In the worker:\n" + "".join(traceback.format_exception(error)).rstrip()
    try:
        error = pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(note)
    return cloudpickle.dumps((None, error, seconds))
