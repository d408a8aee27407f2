"""Shape an airfoil for the least drag at a given lift, with NeuralFoil as the simulator."""

from typing import Any

import aerosandbox
import neuralfoil
import numpy as np

import zosmooth as zo

START = aerosandbox.Airfoil("naca2412").to_kulfan_airfoil()
LIMITS = {
    "lift": (0.8, None),
    "moment": (-0.1, None),
    "thickness": ([0.035, 0.115, 0.014], None),  # at the nose, the spar and the flap
    "confidence": (0.9, None),  # the network's own, which keeps the search to shapes that it knows
}


def shape(design: dict[str, float]) -> dict[str, Any]:
    """Kulfan's parameters, as NeuralFoil takes them."""
    return {
        "upper_weights": np.array([design[f"upper{i}"] for i in range(8)]),
        "lower_weights": np.array([design[f"lower{i}"] for i in range(8)]),
        "leading_edge_weight": design["nose"],
        "TE_thickness": 0.0,
    }


def simulate(design: dict[str, float]) -> tuple[float, dict[str, Any]]:
    """The drag in counts at a Reynolds number of a million, and the outputs that have limits."""
    aero = neuralfoil.get_aero_from_kulfan_parameters(shape(design), design["angle"], 1e6)
    section = aerosandbox.KulfanAirfoil(**shape(design))
    return 1e4 * aero["CD"][0], {
        "lift": aero["CL"][0],
        "moment": aero["CM"][0],
        "thickness": section.local_thickness(np.array([0.02, 0.33, 0.9])),
        "confidence": aero["analysis_confidence"][0],
    }


def design() -> zo.Result:
    variables = {
        **{f"upper{i}": zo.Real(w, 0.02, 0.5) for i, w in enumerate(START.upper_weights)},
        **{f"lower{i}": zo.Real(w, -0.35, 0.3) for i, w in enumerate(START.lower_weights)},
        "nose": zo.Real(START.leading_edge_weight, -0.5, 0.5),
        "angle": zo.Real(4, -3, 10),
    }
    return zo.minimize(simulate, variables, limits=LIMITS, budget=300, seed=0)


if __name__ == "__main__":
    print(design())
