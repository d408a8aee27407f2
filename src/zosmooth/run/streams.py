"""Random numbers that depend only on the seed and the step."""

import numpy as np


class Streams:
    """Independent streams of one counter-based generator, so that none of its state is saved."""

    def __init__(self, seed: int) -> None:
        self._bits = np.random.Philox(seed)
        self._fresh = self._bits.state
        self._generator = np.random.Generator(self._bits)

    def __call__(self, step: int, *, closing: bool = False) -> np.random.Generator:
        """The generator, rewound to the start of a step's stream."""
        self._fresh["state"]["counter"][2:] = (step, closing)
        self._bits.state = self._fresh
        return self._generator
