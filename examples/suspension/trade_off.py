"""The trade-off between the worst jolt and the travel of a car's suspension, on a bump."""

import numpy as np
from scipy import signal

import zosmooth as zo

BODY, WHEEL, TYRE = 300.0, 40.0, 190e3  # kg, kg, N/m
TIMES = np.linspace(0, 1, 201)
ROAD = 0.05 * np.sin(np.pi * np.minimum(TIMES / 0.2, 1)) ** 2


def ride(design: dict[str, float]) -> tuple[dict[str, float], dict[str, float]]:
    spring, damper = design["spring"], design["damper"]
    force = np.array([-spring, spring, -damper, damper])
    rates = [[0, 0, 1, 0], [0, 0, 0, 1], force / BODY, (-force - [0, TYRE, 0, 0]) / WHEEL]
    signals = [force / BODY, [1, -1, 0, 0], [0, -TYRE, 0, 0]]
    system = rates, [[0], [0], [0], [TYRE / WHEEL]], signals, [[0], [0], [TYRE]]
    jolt, travel, tyre = np.abs(signal.lsim(system, ROAD, TIMES)[1]).max(axis=0)
    return {"jolt": jolt, "travel": travel}, {"tyre": tyre}


def trade_off() -> zo.Front:
    design = {
        "spring": zo.Real(30e3, 10e3, 100e3, log=True),
        "damper": zo.Real(3000, 100, 10e3, log=True),
    }
    return zo.pareto(ride, design, limits={"tyre": (None, 3300)}, budget=100, seed=0)


if __name__ == "__main__":
    front = trade_off()
    front.save("front.npz")
    print(front)
