"""`zosmooth fit`: the paper's two objectives on a user's data."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from scipy import sparse
from typer import Argument, Option

import zosmooth as zo
from zosmooth._types import Array
from zosmooth.cli import options
from zosmooth.cli.finish import solve_and_exit
from zosmooth.cli.output import note, numbers
from zosmooth.problems import Hinge, LeastAbsoluteDeviations, read_dataset
from zosmooth.run.display import Rows


class Loss(StrEnum):
    lad = "lad"
    hinge = "hinge"


def fit(
    file: Annotated[
        Path, Argument(metavar="FILE", help="LIBSVM or a CSV table, plain or compressed.")
    ],
    loss: Annotated[
        Loss, Option(help="Least absolute deviations, or the hinge loss for two classes.")
    ],
    mu: Annotated[float, Option(metavar="X", help="Add mu/2 |x|^2 to the mean loss.")] = 0.0,
    terms: Annotated[
        bool,
        Option(
            "--terms", help="Show the method each row's term, not only their mean: fewer calls."
        ),
    ] = False,
    intercept: Annotated[
        bool, Option("--intercept", help="Add a last feature that is always 1.")
    ] = False,
    rows: Annotated[int | None, Option(metavar="N", help="Use only the first N rows.")] = None,
    target: Annotated[
        str | None,
        Option(metavar="COLUMN", help="A name, or a number from 1. By default the last column."),
    ] = None,
    ignore: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="Leave a column out. Can be repeated.")
    ] = None,
    header: Annotated[
        bool | None, Option(help="Whether the first row holds names. By default it is detected.")
    ] = None,
    decimal: options.Decimal = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The file's code page, such as cp1251.")
    ] = None,
    budget: options.Budget = None,
    tol: options.Tol = None,
    target_value: options.TargetValue = None,
    max_time: options.MaxTime = None,
    seed: options.Seed = None,
    save: options.Save = None,
    json: options.Json = False,
    progress: options.Progress = True,
) -> None:
    """Fit a linear model to a file, with no derivatives."""
    data = read_dataset(
        file,
        rows=rows,
        target=target,
        ignore=ignore or (),
        header=header,
        decimal=decimal,
        encoding=encoding,
    )
    features, names = data.features, data.names
    note(f"{file}: {features.shape[0]:,} rows, {features.shape[1]:,} features.", *data.notes)
    if intercept:
        features = _with_ones(features)
        names = (*names, "intercept") if names else ()

    if loss is Loss.lad and data.targets.dtype == object:
        raise ValueError(
            f"{file}: the target holds text, such as {data.targets[0][:40]!r}, but lad needs "
            "numbers. Name another column with --target, or use --loss hinge."
        )
    f = (Hinge if loss is Loss.hinge else LeastAbsoluteDeviations)(features, data.targets, mu)
    fields: dict[str, Any] = {"names": names} if names else {}
    if isinstance(f, Hinge):
        negative, positive = fields["classes"] = f.classes.tolist()
        note(f"A positive score means class {positive!r}, and a negative one {negative!r}.")

    def weights(result: zo.Result) -> Rows:
        if not names:
            return [("x", numbers(result.x))]
        named = zip(names, result.x, strict=True)
        return [("x", ""), *((f"  {' '.join(name.split())}", f"{x: .10g}") for name, x in named)]

    solve = partial(
        zo.minimize,
        zo.composite(partial(_terms, f), l2=mu) if terms else f,
        np.zeros(f.dim),
        loss={Loss.lad: "l1", Loss.hinge: "hinge"}[loss] if terms else None,
        vectorized=not terms,
        budget=budget,
        tol=tol,
        target=target_value,
        max_time=max_time,
        seed=seed,
        progress=progress,
    )
    solve_and_exit(solve, weights, as_json=json, extra_fields=fields, save=save)


def _terms(f: Hinge | LeastAbsoluteDeviations, weights: Array) -> Array:
    """Each row's residual, or the shortfall of its margin, as a share of the mean."""
    scores = f.features @ weights
    return (1 - f.targets * scores if isinstance(f, Hinge) else scores - f.targets) / f.terms


def _with_ones(features: Any) -> Any:
    stack = sparse.hstack if sparse.issparse(features) else np.hstack
    return stack([features, np.ones((features.shape[0], 1))])
