"""`zosmooth plan`: the price of the guarantee."""

import re
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import zosmooth as zo
from zosmooth._checks import one_of
from zosmooth._extras import require
from zosmooth.cli import options
from zosmooth.cli.output import print_json, print_rows
from zosmooth.cli.start import as_box, read_bounds, read_point
from zosmooth.domains import Domain
from zosmooth.planning.constants import PRICED_ESTIMATORS
from zosmooth.readers.text import read_text
from zosmooth.run.display import Rows

_METHODS: dict[str, Callable[[], object]] = {
    "acsa": lambda: zo.methods.ACSA(),
    "mirror-descent": lambda: zo.methods.MirrorDescent(),
    "sstm": lambda: zo.methods.SSTM(),
    "strong-sstm": lambda: zo.methods.StrongSSTM(),
    "clipped-sstm": lambda: zo.methods.Clipped(zo.methods.SSTM()),
    "unixgrad": lambda: zo.methods.UniXGrad(),
    "adaacsa": lambda: zo.methods.AdaACSA(),
    "mirror-prox": lambda: zo.methods.MirrorProx(),
    "extrapolation": lambda: zo.methods.OperatorExtrapolation(),
    "sapd": lambda: zo.methods.SAPD(),
    "catalyst": lambda: zo.methods.Catalyst(zo.methods.MirrorProx()),
}
_METHOD_NAMES = [*_METHODS, "varag"]


def plan(
    dim: Annotated[str, Option(metavar="N[,N]", help="The number of variables.")],
    eps: Annotated[
        float, Option(metavar="X", help="The expected error, or duality gap, that is allowed.")
    ],
    lipschitz: Annotated[
        str, Option(metavar="X[,X]", help="The Lipschitz constant of f in the p-norm.")
    ],
    radius: Annotated[
        float, Option(metavar="X", help="A bound on the p-norm distance from x0 to a solution.")
    ],
    p: Annotated[float, Option("--p", metavar="X", help="The norm, from 1 to 2.")] = 2.0,
    lipschitz2: Annotated[
        str | None, Option(metavar="X[,X]", help="The Euclidean Lipschitz constant, if known.")
    ] = None,
    mu: Annotated[str, Option(metavar="X[,X]", help="The modulus of strong convexity.")] = "0",
    feedback: Annotated[
        str, Option(metavar="KIND", help="exact, stochastic (f takes a seed) or noisy.")
    ] = "exact",
    noise: Annotated[
        float, Option(metavar="X", help="For noisy feedback, the standard deviation of a value.")
    ] = 0.0,
    bounds: options.BoundsText = None,
    domain: options.DomainText = None,
    probe_outside: Annotated[
        bool, Option("--probe-outside", help="f may be evaluated just outside the domain.")
    ] = False,
    method: Annotated[
        str | None, Option(metavar="NAME", help=f"One of {', '.join(_METHOD_NAMES)}.")
    ] = None,
    minibatches: Annotated[
        int | None, Option(metavar="N", help="For varag, the calls in one pass over the terms.")
    ] = None,
    network: Annotated[
        Path | None, Option(metavar="FILE", help="The graph of a network: two node names a line.")
    ] = None,
    json: options.Json = False,
    estimator: Annotated[
        str, Option(metavar="NAME", help=f"One of {', '.join(PRICED_ESTIMATORS)}.")
    ] = "central",
) -> None:
    """Price the guaranteed method for a convex f, before any call.

    Two numbers for --dim make it a saddle problem. The constants may then be pairs too, one for
    each player, and the domain serves both.
    """
    dims = _per_player("--dim", dim)
    try:
        price = partial(
            zo.plan,
            dim=dims,
            eps=eps,
            lipschitz=_per_player("--lipschitz", lipschitz),
            radius=radius,
            p=p,
            lipschitz2=None if lipschitz2 is None else _per_player("--lipschitz2", lipschitz2),
            mu=_per_player("--mu", mu),
            feedback=feedback,
            noise=noise,
            domain=_one_set(bounds, domain, dims[0] if type(dims) is tuple else dims),
            method=_method(method, minibatches),
            network=network and _read_graph(network),
            estimator=estimator,
        )
        priced = price(probe_outside=probe_outside)
    except TypeError as error:  # options that do not go together
        raise ValueError(str(error)) from None
    if json:
        print_json({f.name: getattr(priced, f.name) for f in fields(priced) if f.repr})
    else:
        print_rows([*_rows(priced), *_saving(priced, price(probe_outside=True))])


def _per_player(option: str, text: str) -> Any:
    """One number, or a pair."""
    numbers = read_point(option, text, "start", None).numbers["start"].tolist()
    return numbers[0] if len(numbers) == 1 else tuple(numbers)


def _read_graph(path: Path) -> Any:
    """An edge a line. What follows its two ends, such as a weight, is ignored."""
    graph, file = require("networkx", "network").Graph(), read_text(path)
    for number, line in enumerate(file.text.split("\n"), 1):
        names = re.findall(r"[^\s,;]+", line.partition("#")[0])
        if len(names) == 1:
            raise file.error("an edge needs the names of two nodes.", number)
        if names:
            graph.add_edge(*names[:2])
    return graph


def _method(name: str | None, minibatches: int | None) -> Any:
    if (name == "varag") != (minibatches is not None):
        raise ValueError("--method varag and --minibatches go together.")
    if minibatches is not None:
        return zo.methods.Varag(minibatches)
    if name is None:
        return None
    one_of("--method", name, _METHOD_NAMES)
    return _METHODS[name]()


def _rows(priced: "zo.Plan") -> Rows:
    radii = priced.gamma if isinstance(priced.gamma, tuple) else [priced.gamma]
    figures = [
        ("calls", f"{priced.calls:,}", "evaluations of f in all"),
        ("rounds", f"{priced.rounds:,}", "in sequence; the calls of a round can run in parallel"),
        ("batch", f"{priced.batch:,}", "directions in the widest round"),
        ("gamma", ", ".join(f"{gamma:.4g}" for gamma in radii), "the smoothing radius"),
        ("max_noise", f"{priced.max_noise:.3g}", "how wrong each value of f may be"),
        ("max_noise_slope", f"{priced.max_noise_slope:.3g}", "or how fast that error may change"),
    ]
    if priced.communications:
        figures += [
            ("calls_per_node", f"{priced.calls_per_node:,}", "each node's share of the calls"),
            ("communications", f"{priced.communications:,}", "rounds of messages to neighbours"),
        ]
    width = max(len(figure) for _, figure, _ in figures)
    basis = "proved under the stated constants" if priced.proved else "empirical, not proved"
    return [
        *((name, f"{figure:>{width}}  {meaning}") for name, figure, meaning in figures),
        ("method", priced.method),
        ("bound", basis),
    ]


def _saving(priced: "zo.Plan", outside: "zo.Plan") -> Rows:
    """What keeping the probes inside the domain costs, if anything."""
    if outside.rounds >= priced.rounds and outside.calls >= priced.calls:
        return []
    price = f"{outside.calls:,} calls in {outside.rounds:,} rounds"
    return [("--probe-outside", f"would take {price}, if f is defined just outside the domain")]


def _one_set(bounds: str | None, domain: str | None, dim: int) -> Domain | None:
    if bounds is not None and domain is not None:
        raise ValueError("A plan takes --bounds or --domain, not both.")
    return (
        options.read_domain(domain) if bounds is None else as_box(read_bounds(bounds).numbers, dim)
    )
