"""Striking a run at a random moment. As a script: kill runs 20 times each, and resume them."""

import os
import signal
import sys
from functools import partial
from pathlib import Path

import numpy as np

import zosmooth as zo
from tests.running.support import STEADY, X0, bits, by_ask_and_tell, by_function, by_minimax, kinked
from zosmooth.run import checkpoint


class Countdown:
    """Calls `strike` at a given moment. A moment passes whenever a function starts or returns."""

    def __init__(self, moment=None, strike=None):
        self.moment, self.strike, self.passed = moment, strike, 0

    def start(self):
        sys.setprofile(self._tick)

    def _tick(self, frame, event, argument):
        self.passed += 1
        if self.passed == self.moment:
            self.strike()


def counted(run):
    """The run's result, and how many moments it had."""
    clock = Countdown()
    clock.start()
    try:
        return run(), clock.passed
    finally:
        sys.setprofile(None)


def runs():
    f = kinked()
    stochastic = zo.Stochastic(lambda x, seed: f(x) * (1 + seed / 2**32))
    return {
        "default": partial(by_function, f, callback=lambda result: None),
        "simplex": partial(
            zo.minimize, lambda x: f(np.log(x + 0.01) + 3), X0 + 0.25, domain=zo.Simplex()
        ),
        "stochastic": partial(by_function, stochastic),
        "minimax": partial(by_minimax, f),
        "ask-and-tell": partial(by_ask_and_tell, f, method=STEADY),
    }


def kill_and_resume(run, path, rng):
    expected, moments = counted(partial(run, checkpoint=path))
    _, resuming = counted(partial(run, checkpoint=path))
    path.unlink()
    progress = set()
    for moment in rng.integers(1, resuming + moments // 25, 20):
        if not (child := os.fork()):
            Countdown(moment, lambda: os.kill(os.getpid(), signal.SIGKILL)).start()
            run(checkpoint=path)
            os._exit(0)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
        progress.add(zo.Result.load(path).nfev if path.exists() else 0)
    assert len(progress) >= 4, progress
    assert bits(run(checkpoint=path)) == bits(expected) == bits(run())


if __name__ == "__main__":
    checkpoint.REST = 0  # save at every chance, so that many kills fall in the middle of a save
    for name, run in runs().items():
        budget = int(run(seed=3, budget=3000).history["nfev"][:70].max())  # some 70 rounds
        path, rng = Path(sys.argv[1], name), np.random.default_rng(0)
        kill_and_resume(partial(run, seed=3, budget=budget), path, rng)
