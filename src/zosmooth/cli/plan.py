"""`zosmooth plan`: the price of the guarantee."""

from dataclasses import fields
from typing import Annotated

from typer import Option

import zosmooth
from zosmooth.cli import options
from zosmooth.cli.output import print_json, print_rows

_MEANINGS = {
    "calls": "evaluations of f in all",
    "rounds": "sequential rounds; the calls of one round can run in parallel",
    "batch": "directions in a round",
    "gamma": "the smoothing radius",
    "max_noise": "how wrong each value of f may be",
}


def plan(
    dim: Annotated[int, Option(metavar="N", help="The number of variables.")],
    eps: Annotated[float, Option(metavar="X", help="The expected error in f that is allowed.")],
    lipschitz: Annotated[
        float, Option(metavar="X", help="The Lipschitz constant of f in the p-norm.")
    ],
    radius: Annotated[
        float, Option(metavar="X", help="A bound on the p-norm distance from x0 to a minimiser.")
    ],
    p: Annotated[float, Option("--p", metavar="X", help="The norm, from 1 to 2.")] = 2.0,
    lipschitz2: Annotated[
        float | None, Option(metavar="X", help="The Euclidean Lipschitz constant, if known.")
    ] = None,
    bounds: options.BoundsText = None,
    domain: options.DomainText = None,
    probe_outside: Annotated[
        bool, Option("--probe-outside", help="f may be evaluated just outside the domain.")
    ] = False,
    json: options.Json = False,
) -> None:
    """Price the guaranteed method for a convex f, before any call."""
    priced = zosmooth.plan(
        dim=dim,
        eps=eps,
        lipschitz=lipschitz,
        radius=radius,
        p=p,
        lipschitz2=lipschitz2,
        domain=options.read_domain(bounds, domain, dim),
        probe_outside=probe_outside,
    )
    public = {field.name: getattr(priced, field.name) for field in fields(priced) if field.repr}
    if json:
        print_json(public)
    else:
        print_rows([(name, _described(name, value)) for name, value in public.items()])


def _described(name: str, value: object) -> str:
    shown = format(value, {int: ",", float: ".4g"}.get(type(value), ""))
    return f"{shown:<14} {_MEANINGS.get(name, '')}".rstrip()
