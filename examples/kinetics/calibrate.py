"""Calibrate the rate constants of a stiff reaction network to measurements with outliers."""

from pathlib import Path

import numpy as np
from scipy.integrate import odeint

import zosmooth as zo

TIMES, *MEASURED = np.loadtxt(Path(__file__).with_name("data.csv"), delimiter=",", skiprows=1).T


def concentrations(rates: dict[str, float]) -> np.ndarray:
    """Of A, B and C at each time, in Robertson's network: A -> B, 2B -> B + C, B + C -> A + C."""

    def change(y: np.ndarray, time: float) -> list[float]:
        a, b, c = y
        first, second, third = rates["k1"] * a, rates["k2"] * b * b, rates["k3"] * b * c
        return [third - first, first - second - third, second]

    return odeint(change, [1, 0, 0], [0, *TIMES], rtol=1e-10, atol=1e-16)[1:].T


def residuals(rates: dict[str, float]) -> np.ndarray:
    return np.log(concentrations(rates) / MEASURED)


def calibrate() -> zo.Result:
    guesses = {
        "k1": zo.Real(1, 1e-4, 1e2, log=True),
        "k2": zo.Real(1e5, 1e3, 1e10, log=True),
        "k3": zo.Real(1e2, 1, 1e7, log=True),
    }
    return zo.minimize(residuals, guesses, loss="l1", tol=1e-6, uncertainty=True, seed=0)


if __name__ == "__main__":
    print(calibrate())
