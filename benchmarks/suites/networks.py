"""Saddle points with the default, and problems shared among the nodes of a graph."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import zosmooth as zo
from benchmarks.options import Options, Row
from benchmarks.report import table
from zosmooth.problems import LeastAbsoluteDeviations, read_dataset

TITLE = "Saddle points and networks"

RING_ERROR = 0.01
GAME = "matrix game"
ACCELERATED = zo.Smoothing(
    zo.methods.StrongSSTM(lr=0.3, mu=1e-4), gamma=0.1, batch=8, directions="orthogonal"
)
FITS = {"StrongSSTM": (ACCELERATED, 30_000), "default": (None, 200_000)}


def measure(options: Options) -> Iterator[Row]:
    for seed in range(options.seeds):
        if options.wants("default", GAME):
            yield _matrix_game(seed, 2000 if options.quick else 200_000)
        if options.data:
            yield from _abalone(options.data / "abalone_scale.bz2", seed, options)
        for size in (4, 8) if options.quick else (4, 8, 16, 32, 64, 128, 256):
            if options.wants("StrongSSTM", f"ring-{size}"):
                yield _ring(size, seed)


def _row(problem: str, solver: str, result: zo.Result, gap: float, condition: float = 0) -> Row:
    return {
        "problem": problem,
        "solver": solver,
        "seed": result.seed,
        "gap": gap,
        "calls": result.get("calls_per_node", result.nfev),
        "communications": result.get("communications", 0),
        "condition": condition,
    }


def _matrix_game(seed: int, budget: int) -> Row:
    matrix, uniform = np.random.default_rng(seed).uniform(-1, 1, (20, 20)), np.full(20, 1 / 20)
    result = zo.minimax(
        lambda X, Y: np.einsum("ij,ij->i", X @ matrix, Y),
        uniform,
        uniform,
        x_domain=zo.Simplex(),
        y_domain=zo.Simplex(),
        budget=budget,
        vectorized=True,
        seed=seed,
    )
    return _row(GAME, "default", result, (result.x @ matrix).max() - (matrix @ result.y).min())


def _abalone(file: Path, seed: int, options: Options) -> Iterator[Row]:
    data = read_dataset(file)
    features, targets = sparse.csr_array(data.features).toarray(), data.targets
    whole, x0 = LeastAbsoluteDeviations(features, targets), np.zeros(features.shape[1])
    best, losses = whole.optimum().fun, []
    for rows in np.array_split(np.argsort(targets), 8):
        weight = 8 * len(rows) / len(targets)
        losses.append(LeastAbsoluteDeviations(weight * features[rows], weight * targets[rows]))
    for problem, graph in _graphs().items():
        for solver, (method, budget) in FITS.items():
            if options.wants(solver, problem):
                settings = {"budget": 2000 if options.quick else budget, "method": method}
                network = zo.Network(losses, graph)
                result = zo.minimize(network, x0, vectorized=True, seed=seed, **settings)
                gap = (whole(result.nodes).max() - best) / (whole(x0) - best)
                yield _row(problem, solver, result, gap)


def _graphs() -> dict[str, Any]:
    import networkx as nx

    halves = [nx.Graph([(i, (i + 1) % 8) for i in range(first, 8, 2)]) for first in (0, 1)]
    return {"abalone, ring": nx.cycle_graph(8), "abalone, changing ring": halves}


def _ring(size: int, seed: int) -> Row:
    import networkx as nx

    angles = 2 * np.pi * np.arange(size) / size
    goal = np.array([0.5, 0.0])
    centres = goal + np.c_[np.cos(angles), np.sin(angles)]

    def loss(centre: np.ndarray) -> Any:
        return lambda X: np.abs(X - goal).sum(axis=1) / 10 + ((X - centre) ** 2).sum(axis=1)

    def error(result: zo.Result) -> float:
        return float(np.linalg.norm(result.nodes - goal, axis=1).max())

    method = zo.methods.StrongSSTM(lr=0.1, mu=2)
    result = zo.minimize(
        zo.Network(list(map(loss, centres)), nx.cycle_graph(size)),
        np.ones(2),
        method=zo.Smoothing(method, gamma=0.02, batch=2, directions="orthogonal"),
        callback=lambda result: error(result) <= RING_ERROR,
        vectorized=True,
        seed=seed,
    )
    return _row(f"ring-{size}", "StrongSSTM", result, error(result), np.sin(np.pi / size) ** -2)


def render(results: pd.DataFrame, images: Path) -> str:
    medians = results.groupby(["problem", "solver"], sort=False).median().reset_index()
    others, rings = medians[medians.condition == 0], medians[medians.condition > 0]
    parts = [
        f"Medians of {results.seed.nunique()} seeds. The game is "
        "20 by 20, with entries uniform in [-1, 1], and its gap is the exact duality gap. abalone "
        "is sorted by its target and cut among 8 nodes, and its gap is the worst node's. The "
        "changing ring has every second link up in turn. `StrongSSTM` has settings chosen for "
        f"abalone, `{ACCELERATED.method}` with gamma = {ACCELERATED.gamma} and "
        f"{ACCELERATED.batch} orthogonal directions. The default is given "
        f"{FITS['default'][1]:,} calls in all; its default budget of 64,000 is too few here.",
        table(
            ["problem", "method", "calls a node", "communications", "gap"],
            ([r.problem, r.solver, r.calls, r.communications, r.gap] for r in others.itertuples()),
        ),
    ]
    if len(rings) > 1:
        slope = np.polyfit(np.log(rings.condition), np.log(rings.communications), 1)[0]
        columns = ["problem", "condition", "calls", "communications"]
        parts += [
            f"On rings, `StrongSSTM` runs until every node is within {RING_ERROR} of the minimiser "
            "of a mean of quadratics with a kink, whose centres go once round a circle. "
            "Communication grows as the Laplacian's condition number to the power "
            f"{slope:.2f}; in theory it is 1/2.",
            table(
                ["graph", "condition number", "calls a node", "communications"],
                rings[columns].values,
            ),
        ]
    return "\n\n".join(parts)
