"""Calibrations and designs on real simulators, stated as their users would state them.

No minimum is known, so each `optimum` is only a nominal level, and a report measures gaps from the
lowest value that any run has reached.
"""

import logging
import os
import re
import subprocess
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.problems._base import Instance, Outputs, Problem, Variable
from benchmarks.problems._fits import LOSSES
from zosmooth._types import Array

Values = Mapping[str, Any]

FILTER = Path(__file__).parents[2] / "examples" / "filter" / "filter.cir"


def stated(
    simulate: Callable[[Values], Any],
    variables: dict[str, Variable],
    optimum: float,
    loss: str | None = None,
    limits: int = 0,
    unit: float | None = None,
) -> Instance:
    """`simulate` gives the value or the terms, and then `limits` numbers that must not exceed 0."""

    def at(x: Array) -> Array:
        values = {
            name: each.value(own) for (name, each), own in zip(variables.items(), x, strict=True)
        }
        return np.atleast_1d(np.asarray(simulate(values), dtype=float))

    outputs = Outputs(at, loss=loss, inequalities=limits)
    if loss:
        outputs = replace(outputs, value=lambda row: LOSSES[loss](row[: len(row) - limits]))
    x0, low, high = np.array([each.coordinates for each in variables.values()]).T
    f = lambda X: outputs.values(X, outputs.rows(X))  # noqa: E731
    return Instance(
        f, x0, optimum, x0, (low, high), outputs=outputs, unit=unit, variables=variables
    )


def airfoil() -> Instance:
    """NeuralFoil: the least drag, in counts, at a lift of 0.8, from a NACA 2412 at 4 degrees."""
    import aerosandbox
    import neuralfoil

    naca = aerosandbox.Airfoil("naca2412").to_kulfan_airfoil()
    variables = {f"upper{i}": Variable(w, 0.02, 0.5) for i, w in enumerate(naca.upper_weights)}
    for i, weight in enumerate(naca.lower_weights):
        variables[f"lower{i}"] = Variable(weight, -0.35, 0.3 if i else -0.03)
    variables["nose"] = Variable(naca.leading_edge_weight, -0.5, 0.5)
    variables["alpha"] = Variable(4.0, -3, 10)
    # Lift, moment, the network's confidence, and the thickness at three stations.
    least = np.array([0.8, -0.1, 0.9, 0.115, 0.014, 0.035])
    units = np.array([0.1, 0.02, 0.1, 0.01, 0.005, 0.01])

    def simulate(values: Values) -> Array:
        x = np.array(list(values.values()))
        shape = {"upper_weights": x[:8], "lower_weights": x[8:16], "leading_edge_weight": x[16]}
        shape["TE_thickness"] = 0.0
        aero = neuralfoil.get_aero_from_kulfan_parameters(shape, x[17], 1e6, model_size="large")
        thickness = aerosandbox.KulfanAirfoil(**shape).local_thickness(np.array([0.33, 0.9, 0.02]))
        outputs = np.r_[aero["CL"], aero["CM"], aero["analysis_confidence"], thickness]
        return np.r_[1e4 * aero["CD"], (least - outputs) / units]

    return stated(simulate, variables, 45.0, limits=6, unit=30.0)


def _spice(netlist: str, values: Values) -> dict[str, Array]:
    """The numbers on each line that ngspice prints as `name = ...`."""
    netlist = re.sub(r"\{\{(\w+)\}\}", lambda name: repr(float(values[name[1]])), netlist)
    printed = subprocess.run(["ngspice", "-b"], input=netlist, capture_output=True, text=True)
    lines = re.findall(r"^(\w+) += +([-+.\deE ]+)$", printed.stdout, re.MULTILINE)
    return {name: np.array(numbers.split(), dtype=float) for name, numbers in lines}


def low_pass() -> Instance:
    """ngspice: the filter of examples/filter."""
    variables = dict.fromkeys(["R1", "R2", "R3", "R4"], Variable(1e4, 1e3, 1e6, log=True))
    variables["C1"] = Variable.among((4.7e-9, 6.8e-9, 10e-9, 15e-9, 22e-9, 33e-9), 10e-9)
    variables["C3"] = Variable.among((10e-9, 15e-9, 22e-9, 33e-9, 47e-9, 68e-9), 22e-9)
    netlist = FILTER.read_text()

    def simulate(values: Values) -> Array:
        printed = _spice(netlist, values)
        return np.r_[printed["passband"], (printed["stopband"] + 42) / 10]

    return stated(simulate, variables, 0.168, "linf", limits=1, unit=25.0)


AMPLIFIER = """Common-emitter stage with an emitter follower
.model npn npn is=7e-15 bf=300 vaf=75 ikf=0.07 rb=10 cjc=3.6p cje=4.5p tf=0.3n
Vcc vcc 0 12
Vin in 0 ac 1
Rs in b0 600
Cin b0 b 10u
Ra vcc b {{top}}
Rb b 0 {{bottom}}
Q1 c b e npn
Rc vcc c {{collector}}
Rd e tap {{degeneration}}
Re tap 0 {{emitter}}
Ce tap 0 {{bypass}}
Q2 vcc c f npn
Rf f 0 {{follower}}
Cout f out 100u
Rl out 0 1k
.control
op
let supply = -1000 * i(vcc)
let headroom = v(c) - v(e)
let level = v(f)
print supply headroom level
ac dec 1 100 1meg
let low = db(v(out)[0])
let middle = db(v(out)[2])
let high = db(v(out)[4])
print low middle high
quit
.endc
.end
"""


def amplifier() -> Instance:
    """ngspice: the least supply current, in mA, for a gain of 32 dB from 100 Hz to 1 MHz."""
    starts = {"top": 47e3, "bottom": 10e3, "collector": 3.3e3, "degeneration": 100.0}
    starts |= {"emitter": 680.0, "follower": 1e3, "bypass": 22e-6}
    variables = {name: Variable(own, own / 20, own * 20, log=True) for name, own in starts.items()}

    def simulate(values: Values) -> Array:
        printed = _spice(AMPLIFIER, values)
        names = "supply", "headroom", "level", "low", "middle", "high"
        supply, headroom, level, *gains = (printed.get(name, [np.nan])[0] for name in names)
        droops = gains[1] - 1 - gains[0], gains[1] - 1 - gains[2]
        return np.array([supply, 2 - headroom, 3 - level, (32 - gains[1]) / 3, *droops])

    return stated(simulate, variables, 0.5, limits=5, unit=8.0)


def catchment() -> Instance:
    """spotpy's HYMOD on four years of a real catchment: 1 less the Nash-Sutcliffe efficiency."""
    from spotpy.examples.spot_setup_hymod_python import spot_setup

    model = spot_setup()
    seen = np.array(model.evaluation())
    ranges = {"cmax": (1, 500), "bexp": (0.1, 2), "alpha": (0.1, 0.99), "slow": (0.001, 0.1)}
    ranges["quick"] = 0.1, 0.99
    variables = {name: Variable(sum(sides) / 2, *sides) for name, sides in ranges.items()}

    def simulate(values: Values) -> float:
        return np.mean((model.simulation(list(values.values())) - seen) ** 2) / seen.var()

    return stated(simulate, variables, 0.32)


def ignition() -> Instance:
    """Cantera: factors on six rate constants of hydrogen, fitted to twelve ignition delays."""
    import cantera

    gas, rng = cantera.Solution("h2o2.yaml"), np.random.default_rng(0)
    wanted = "H + O2 <=> O + OH", "H2 + O <=> H + OH", "H2 + OH <=> H + H2O"
    wanted += "H + O2 + AR <=> HO2 + AR", "H + HO2 <=> H2 + O2", "H + HO2 <=> 2 OH"
    places = [gas.reaction_equations().index(each) for each in wanted]

    def delay(temperature: float, pressure: float, mixture: str) -> float:
        gas.TPX = temperature, pressure * cantera.one_atm, mixture
        reactor = cantera.IdealGasReactor(gas, clone=False)
        net, before = cantera.ReactorNet([reactor]), (0.0, temperature)
        net.rtol, net.atol = 1e-6, 1e-12
        while net.step() < 10 and temperature + 100 > reactor.T:
            before = net.time, reactor.T
        return np.interp(temperature + 100, [before[1], reactor.T], [before[0], net.time])

    def log_delays(factors: Array) -> Array:
        for place, factor in zip(places, factors, strict=True):
            gas.set_multiplier(factor, place)
        states = (1000, 1), (1100, 4), (1200, 10), (1500, 1)
        mixtures = "H2:1, O2:4, AR:30", "H2:4, O2:2, AR:30", "H2:12, O2:1.5, AR:30"
        return np.log([delay(*state, mixture) for state in states for mixture in mixtures])

    seen = log_delays(np.array([0.6, 1.8, 0.5, 1.4, 2.2, 0.7])) + 0.03 * rng.standard_normal(12)
    variables = {f"k{place}": Variable(1.0, 0.2, 5.0, log=True) for place in places}

    def simulate(values: Values) -> Array:
        return (log_delays(np.array(list(values.values()))) - seen) / 0.03

    return stated(simulate, variables, 0.0, "squares")


def pipes() -> Instance:
    """EPANET, through WNTR: the cheapest pipes that keep up the pressure on its Net1 all day."""
    import wntr

    logging.getLogger("wntr").setLevel(logging.ERROR)  # narrow pipes give negative pressures
    network = wntr.network.WaterNetworkModel("Net1")
    network.options.quality.parameter = "NONE"
    network.options.hydraulic.demand_multiplier = 1.3
    inches = 4, 6, 8, 10, 12, 14, 16, 18, 20, 24
    variables = {
        name: Variable.among(inches, round(pipe.diameter / 0.0254))
        for name, pipe in network.pipes()
    }

    def simulate(values: Values) -> Array:
        for name, pipe in network.pipes():
            pipe.diameter = 0.0254 * values[name]
        with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            found = wntr.sim.EpanetSimulator(network).run_sim(os.path.join(folder, "net"))
        pressures = found.node["pressure"][["13", "23", "31", "32"]].min().to_numpy()
        cost = sum(pipe.length * values[name] ** 1.5 for name, pipe in network.pipes())
        return np.r_[cost / 1e4, (60 - pressures) / 10]

    return stated(simulate, variables, 30.0, limits=4)


def battery() -> Instance:
    """PyBaMM: six parameters of a single-particle model, fitted to the voltage of a pulse test."""
    os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
    import pybamm

    parameters = pybamm.ParameterValues("Chen2020")
    parameters["Contact resistance [Ohm]"] = 0.005
    factors = {
        "Negative particle diffusivity [m2.s-1]": 0.3,
        "Positive particle diffusivity [m2.s-1]": 2.5,
        "Contact resistance [Ohm]": 2.0,
        "Negative electrode active material volume fraction": 0.85,
        "Positive electrode active material volume fraction": 1.1,
        "Electrode width [m]": 0.9,
    }
    usual, times = {name: parameters[name] for name in factors}, np.linspace(0, 3000, 151)
    parameters.update(dict.fromkeys(factors, "[input]"))
    parameters["Current function [A]"] = lambda t: 3.5 + 3.5 * pybamm.sin(t / 100)
    model = pybamm.lithium_ion.SPM({"contact resistance": "true"})
    simulation = pybamm.Simulation(model, parameter_values=parameters)

    def voltages(values: Values) -> Array:
        """NaN if the cell is empty before the test ends."""
        inputs = {name: usual[name] * values[name] for name in usual}
        try:
            found = simulation.solve([0, times[-1]], inputs=inputs, t_interp=times)
        except pybamm.SolverError:
            return np.nan * times
        return found["Voltage [V]"](times) if found.t[-1] >= times[-1] else np.nan * times

    seen = voltages(factors) + 0.002 * np.random.default_rng(0).standard_normal(len(times))
    variables = {
        name: Variable(1.0, 0.1, 10, log=True) if place < 3 else Variable(1.0, 0.7, 1.3)
        for place, name in enumerate(factors)
    }
    return stated(
        lambda values: 1e3 * np.sqrt(np.mean((voltages(values) - seen) ** 2)), variables, 1.5
    )


def _cross_validated(model: Any, data: tuple[Array, Array], scoring: str) -> float:
    from sklearn.model_selection import KFold, cross_val_score

    with warnings.catch_warnings(action="ignore"):
        folds = KFold(3, shuffle=True, random_state=0)
        return cross_val_score(model, *data, cv=folds, scoring=scoring).mean()


def boosting() -> Instance:
    """scikit-learn: the cross-validated error of gradient boosting on its diabetes data."""
    from sklearn.datasets import load_diabetes
    from sklearn.ensemble import HistGradientBoostingRegressor

    data = load_diabetes(return_X_y=True)
    variables = {
        "learning_rate": Variable(0.1, 0.005, 1, log=True),
        "max_iter": Variable(100, 10, 150, log=True, whole=True),
        "max_leaf_nodes": Variable(31, 2, 64, log=True, whole=True),
        "min_samples_leaf": Variable(20, 2, 100, log=True, whole=True),
        "l2_regularization": Variable(1e-3, 1e-4, 100, log=True),
        "max_features": Variable(1.0, 0.1, 1),
        "loss": Variable.among(("squared_error", "poisson", "gamma"), "squared_error"),
    }

    def simulate(values: Values) -> float:
        model = HistGradientBoostingRegressor(random_state=0, max_bins=32, **values)
        return -_cross_validated(model, data, "neg_root_mean_squared_error")

    return stated(simulate, variables, 54.0)


def classifier() -> Instance:
    """scikit-learn: the per cent of 600 digits that a support vector machine gets wrong."""
    from sklearn.datasets import load_digits
    from sklearn.svm import SVC

    pixels, digits = (each[:600] for each in load_digits(return_X_y=True))
    variables = {
        "C": Variable(1.0, 1e-3, 1e4, log=True),
        "gamma": Variable(1 / 64, 1e-5, 10, log=True),
        "kernel": Variable.among(("rbf", "poly", "sigmoid"), "rbf"),
        "degree": Variable(3, 2, 5, whole=True),
        "coef0": Variable(0.0, -1, 1),
    }

    def simulate(values: Values) -> float:
        model = SVC(max_iter=20000, **values)
        return 100 * (1 - _cross_validated(model, (pixels / 16, digits), "accuracy"))

    return stated(simulate, variables, 0.5)


def _problem(build: Callable[[], Instance], dim: int, held_out: bool = False) -> Problem:
    family = f"simulators/{build.__name__}"
    return Problem(family, dim, lambda *_: build(), convex=False, held_out=held_out)


PROBLEMS = [
    _problem(airfoil, 18),
    _problem(low_pass, 6),
    _problem(catchment, 5),
    _problem(ignition, 6),
    _problem(pipes, 12),
    _problem(boosting, 7),
    _problem(amplifier, 7, held_out=True),
    _problem(battery, 6, held_out=True),
    _problem(classifier, 5, held_out=True),
]
