"""What a run with several objectives returns."""

import html
import textwrap
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zosmooth._extras import require
from zosmooth._text import distinct, printable
from zosmooth._types import Array, IntArray
from zosmooth.models.front import hypervolume
from zosmooth.outputs.limits import UNNAMED
from zosmooth.run import display
from zosmooth.run.result import Result
from zosmooth.variables.space import plain

MOST_DESIGNS, MOST_VARIABLES = 10, 6
"""In a table on a screen."""


class Front(Result):
    """The feasible designs that no other call beats in every objective, in the order of the first.

    Attributes:
        x: an entry for each design, in x0's form: an array with a row for each, or a list of dicts.
        fun: an array with a row for each design, and a column for each of `objectives`.
        objectives, maximized: their names, and whether each was maximised.
        outputs: with `limits`, a list of what f returned for each design.

    It also has a `Result`'s `nfev`, `nfail`, `failures`, `evaluations`, `nit`, `rounds`, `success`,
    `status`, `message`, `method`, `seed` and `history`, and its `save` and `load`.
    """

    def hypervolume(self, reference: ArrayLike | None = None) -> Array:
        """After each round, the volume of objectives that are beaten by some feasible call.

        It is measured up to the `reference`, which by default lies a tenth of the front's span
        beyond its worst value in each objective.
        """
        import moocore

        signs = np.where(self.maximized, -1.0, 1.0)
        corner = np.asarray(self["reference"] if reference is None else reference, float)
        if corner.shape != signs.shape:
            raise ValueError(f"reference needs a number for each of {', '.join(self.objectives)}")
        rounds, costs = self["found"][:, 0], self["found"][:, 1:] * signs
        volumes, best = np.zeros(self.rounds + 1), costs[:0]
        for round in np.unique(rounds):
            best = moocore.filter_dominated(np.vstack([best, costs[rounds == round]]))
            volumes[int(round) :] = hypervolume(best, corner * signs)
        return np.maximum.accumulate(volumes[1:])  # rounding must not make it fall

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each design: its objectives, variables and outputs."""
        return require("pandas", "data").DataFrame(self.columns())

    def columns(self) -> dict[str, Any]:
        space, layout = self.evaluations.space, self.evaluations.layout
        names = distinct([*self.objectives, *space.labels, *(layout.labels() if layout else [])])
        columns = [*self.fun.T, *space.columns(self["numbers"]), *self["limited"].T]
        return dict(zip(names, columns, strict=True))

    def sample(self, count: int) -> IntArray:
        """The places of up to so many designs, each as far as can be from those before it."""
        if not len(self.fun):
            return np.empty(0, np.int64)
        costs = self.fun / np.where((spans := np.ptp(self.fun, axis=0)) > 0, spans, 1.0)
        chosen, distances = [0], np.full(len(costs), np.inf)
        while len(chosen) < min(count, len(costs)):
            distances = np.minimum(distances, np.linalg.norm(costs - costs[chosen[-1]], axis=1))
            chosen.append(int(distances.argmax()))
        return np.sort(chosen)

    def cells(self, count: int = MOST_DESIGNS, variables: int = MOST_VARIABLES) -> list[list[str]]:
        """A header and the rows of a sample, as text."""
        labels = self.evaluations.space.labels
        columns = list(self.columns().items())[: len(self.objectives) + min(variables, len(labels))]
        rows = [[display.shown(own[i], 5) for _, own in columns] for i in self.sample(count)]
        header, more = (
            [display.one_line(name) for name, _ in columns],
            ["..."] * (len(labels) > variables),
        )
        return [row + more for row in [header, *rows]] if rows else []

    def designed(self) -> "Front":
        """With `x` and `outputs`, which follow from the numbers that are stored."""
        space, layout = self.evaluations.space, self.evaluations.layout
        numbers = self["numbers"]
        self["x"] = (
            [space.values(each) for each in numbers] if space.named else space.values(numbers)
        )
        if layout and layout.outputs:
            named = (layout.parts(row)[1] for row in np.hstack([self.fun, self["limited"]]))
            self["outputs"] = [each.get(UNNAMED, each) for each in named]
        return self

    def stored(self) -> dict[str, Any]:
        own = {name: each for name, each in self.items() if name not in ("x", "outputs")}
        return Result(own).stored()

    def summary(self) -> display.Rows:
        count, status = len(self.fun), self.status
        return [
            (
                "designs",
                f"{count:,}" + f", of which {MOST_DESIGNS} are shown" * (count > MOST_DESIGNS),
            ),
            ("nfev", display.calls_of(self)),
            ("rounds", f"{self.rounds:,}"),
            ("status", f"{status.name} (success: {self.success})"),
            ("seed", str(plain(self.seed))),
        ]

    def lines(self) -> list[str]:
        cells = self.cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]

    def __repr__(self) -> str:
        rows = [*self.lines(), *(f"{label:9}{value}" for label, value in self.summary())]
        return "\n".join(
            [*textwrap.wrap(printable(self.message), display.LINE), *(f"  {r}" for r in rows)]
        )

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(repr(self))}</pre>'
