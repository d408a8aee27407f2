"""Whether a noisy limit truly holds at the answer: staffing a clinic, simulated by Ciw."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import zosmooth as zo
from benchmarks.options import Options, Row
from benchmarks.report import table

TITLE = "A limit under noise"

SEEDS, BUDGETS, DAYS = 10, (100, 300), 400

WAGES = {"desk": 1.0, "nurse": 1.6, "doctor": 4.0, "lab": 1.3}
START = {"desk": 5, "nurse": 9, "doctor": 12, "lab": 6}
ROUTES = [[0, 1.0, 0, 0], [0, 0, 0.7, 0.1], [0, 0, 0, 0.3], [0, 0, 0.2, 0]]
MINUTES, PATIENCE, LIMIT = 600, 15, 0.1

METHOD = f"""\
A clinic has four stations, each with 1 to 20 staff. A call simulates one day. The wage bill, which
is 75.2 at the start, is minimised while on average at most {LIMIT:.0%} of the patients queue for
over {PATIENCE} minutes. Each answer of {SEEDS} seeds is then simulated on {DAYS} fresh days."""


def day(staff: dict[str, int], seed: int) -> tuple[float, dict[str, float]]:
    import ciw

    ciw.seed(int(seed))
    gamma, exponential = ciw.dists.Gamma, ciw.dists.Exponential
    network = ciw.create_network(
        arrival_distributions=[exponential(0.5), None, None, None],
        service_distributions=[gamma(2, 2), gamma(3, 3), gamma(2, 8), exponential(1 / 12)],
        routing=np.array(ROUTES).tolist(),
        number_of_servers=[staff[station] for station in WAGES],
    )
    clinic, queued = ciw.Simulation(network), Counter()
    clinic.simulate_until_max_time(MINUTES)
    for visit in clinic.get_all_records(include_incomplete=True):
        waiting = visit.waiting_time is None
        queued[visit.id_number] += MINUTES - visit.arrival_date if waiting else visit.waiting_time
    late = np.mean([minutes > PATIENCE for minutes in queued.values()])
    return sum(wage * staff[station] for station, wage in WAGES.items()), {"late": float(late)}


@cache
def true_lateness(*counts: int) -> float:
    staff = dict(zip(WAGES, counts, strict=True))
    return float(np.mean([day(staff, 2**31 + each)[1]["late"] for each in range(DAYS)]))


def measure(options: Options) -> Iterator[Row]:
    x0 = {station: zo.Integer(count, 1, 20) for station, count in START.items()}
    for budget in (30,) if options.quick else BUDGETS:
        for seed in range(options.seeds):
            settings = {"limits": {"late": (None, LIMIT)}, "budget": budget, "seed": seed}
            result = zo.minimize(zo.Stochastic(day), x0, **settings)
            row = {"budget": budget, "seed": seed, "cost": result.fun}
            late, doubted = true_lateness(*result.x.values()), "cannot tell" in result.message
            yield row | {"late": late, "doubted": doubted}


def render(results: pd.DataFrame, images: Path) -> str:
    rows = [
        [
            budget,
            runs.cost.median(),
            runs.cost.max(),
            f"{(runs.late <= LIMIT).sum()} of {len(runs)}",
            f"{runs.late.max():.1%}",
            runs.doubted.sum(),
        ]
        for budget, runs in results.groupby("budget")
    ]
    header = ["calls", "median cost", "highest", "truly within the limit", "worst share"]
    return f"{METHOD}\n\n{table([*header, 'said that it cannot tell'], rows)}"
