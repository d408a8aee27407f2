"""What the tests of workers and checkpoints share."""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import scipy.optimize

import zosmooth as zo

ROOT = Path(__file__).parents[2]
X0 = np.zeros(4)
STEADY = zo.Smoothing(zo.methods.MirrorDescent(lr=0.05), gamma=1e-3, batch=4)
"""Eight calls a round, for minima and saddle points alike, and no end but the budget."""


def kinked():
    """A closure, which a worker gets by value: it then need not import the tests."""
    return lambda x: np.abs(x - [1, -2, 3, 0.5]).sum(axis=-1)


class Counted:
    """f, with the points of its finished calls. Call number `at` does `action` first."""

    def __init__(self, f=None, at=None, action=None):
        self.f, self.at, self.action, self.points = f or kinked(), at, action, []

    def __call__(self, x, *rest):
        if len(self.points) + 1 == self.at:
            self.at = None
            self.action()
        self.points.append(x)
        return self.f(x, *rest)


def raising(error):
    def action():
        raise error

    return action


def by_function(f, **options):
    return zo.minimize(f, X0, **options)


def by_scipy(f, **options):
    return scipy.optimize.minimize(f, X0, method=zo.scipy_method, options=options)


def by_minimax(f, **options):
    def game(x, y):
        return f(x) + (x[..., 0] * y[..., 0] - np.abs(y[..., 0]))

    return zo.minimax(game, X0, [0.5], **options)


def by_ask_and_tell(f, **options):
    with zo.Optimizer(X0, **options) as optimizer:
        while not optimizer.done:
            optimizer.tell([f(x) for x in optimizer.ask()])
    return optimizer.result


CALLING_WAYS = [by_function, by_scipy, by_minimax]
WAYS = [*CALLING_WAYS, by_ask_and_tell]


def bits(result):
    """All of a result but its times, in a form that compares exactly."""
    history = result.history
    fields = {**result, "history": [history[n] for n in history.dtype.names if n != "time"]}
    if calls := result.get("evaluations"):
        fields["evaluations"] = [calls.numbers, calls.values, calls.columns["round"]]
    fields.pop("failures", None)  # the causes differ with the way in
    return {name: _bytes(value) for name, value in fields.items()}


def _bytes(value):
    if isinstance(value, list | tuple):
        return [_bytes(each) for each in value]
    return value.tobytes() if isinstance(value, np.ndarray) else repr(value)


def rewrite(path, change=lambda header: None, members=None, compression=zipfile.ZIP_STORED):
    """Alter a stored file's header in place, or replace some of its members."""
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old:
        contents = {name: old.read(name) for name in old.namelist()}
    header = json.loads(contents["zosmooth.json"])
    change(header)
    contents |= {"zosmooth.json": json.dumps(header), **(members or {})}
    with zipfile.ZipFile(path, "w", compression) as new:
        for name, data in contents.items():
            new.writestr(name, data)


def python(*arguments, **options):
    """Start Python where it can import the tests."""
    return subprocess.Popen([sys.executable, *map(str, arguments)], cwd=ROOT, text=True, **options)
