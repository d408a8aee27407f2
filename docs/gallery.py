"""Runs the examples, and draws their plots for the gallery: `python docs/gallery.py [NAME ...]`."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

import zosmooth as zo

DOCS = Path(__file__).parent
EXAMPLES = DOCS.parent / "examples"
BEFORE = {"color": "0.6", "linestyle": "--"}


def solved(name: str) -> zo.Result:
    """The problem file's result, made in a copy of its folder."""
    with TemporaryDirectory() as folder:
        shutil.copytree(EXAMPLES / name, folder, dirs_exist_ok=True)
        command = [sys.executable, "-m", "zosmooth", "solve", f"{name}.toml", "--seed", "0"]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return zo.Result.load(Path(folder, "run.npz"))


def airfoil(axes: Axes) -> zo.Result:
    example = runpy.run_path(str(EXAMPLES / "airfoil" / "design.py"))
    result = example["design"]()
    found = example["aerosandbox"].KulfanAirfoil(**example["shape"](result.x))
    axes.plot(*example["START"].coordinates.T, **BEFORE, label="the start, NACA 2412")
    axes.plot(*found.coordinates.T, label=f"the answer, with a drag of {result.fun:.1f} counts")
    axes.set(aspect="equal", xlabel="share of the chord", ylim=(-0.13, 0.25))
    return result


def filter(axes: Axes) -> zo.Result:
    result, hertz = solved("filter"), np.linspace(1, 1000, 21)
    before, after = (each.reshape(-1, 2) for each in (result.evaluations.terms[0], result.terms))
    axes.plot(hertz, before, **BEFORE)[0].set_label("the start, at both ends of the tolerance")
    axes.plot(hertz, after, "C0")[0].set_label(f"the answer, flat to {result.fun:.2f} dB")
    axes.set(xlabel="frequency, Hz", ylabel="gain, dB")
    return result


def inventory(axes: Axes) -> zo.Result:
    cost = runpy.run_path(str(EXAMPLES / "inventory" / "simulate.py"))["daily_cost"]
    result = solved("inventory")
    for name, levels, colour in ("start", [50] * 4, "0.6"), ("answer", result.x.values(), "C0"):
        costs = [cost(list(levels), seed) for seed in range(500)]
        axes.hist(costs, 25, color=colour, label=f"the {name}, {np.mean(costs):.0f} on average")
    axes.set(xlabel="mean daily cost of a season", ylabel="of 500 fresh seasons", ylim=(0, 80))
    return result


def kinetics(axes: Axes) -> zo.Result:
    example = runpy.run_path(str(EXAMPLES / "kinetics" / "calibrate.py"))
    result, times = example["calibrate"](), example["TIMES"]
    fitted = example["concentrations"](result.x)
    for name, measured, curve in zip("ABC", example["MEASURED"], fitted, strict=True):
        (line,) = axes.loglog(times, curve, label=name)
        axes.loglog(times, measured, "o", markersize=4, color=line.get_color())
    axes.set(xlabel="time", ylabel="concentration: measured and fitted")
    return result


def suspension(axes: Axes) -> zo.Result:
    example = runpy.run_path(str(EXAMPLES / "suspension" / "trade_off.py"))
    front = example["trade_off"]()
    start = example["ride"]({"spring": 30e3, "damper": 3000})[0]
    axes.plot(100 * start["travel"], start["jolt"], "s", color="0.6", label="the start")
    axes.plot(100 * front.fun[:, 1], front.fun[:, 0], "o", markersize=4, label="the front")
    axes.set(xlabel="travel, cm", ylabel="worst jolt, m/s²")
    return front


if __name__ == "__main__":
    for draw in airfoil, filter, inventory, kinetics, suspension:
        if draw.__name__ in sys.argv[1:] or not sys.argv[1:]:
            figure, axes = plt.subplots(figsize=(6.4, 3.2), layout="constrained")
            print(draw(axes))
            axes.legend(frameon=False)
            axes.spines[["top", "right"]].set_visible(False)
            figure.savefig(DOCS / "img" / f"example-{draw.__name__}.png", dpi=110)
