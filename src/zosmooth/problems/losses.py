"""The paper's two objectives: non-smooth losses of a linear model, with no intercept."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, sparse

from zosmooth._types import Array

# Predictions are made one tile at a time, small enough to stay in the processor's cache.
_TILE_ENTRIES = 2**18
_TILE_POINTS = 256


class _LinearLoss(ABC):
    """f(w) = mu/2 |w|^2 + the mean over examples i of loss(features[i] . w, targets[i])."""

    def __init__(self, features: Any, targets: ArrayLike, mu: float = 0.0) -> None:
        if sparse.issparse(features):
            self.features = sparse.csr_array(features, dtype=np.float64)
            stored = self.features.data
        else:
            self.features = stored = np.ascontiguousarray(features, dtype=np.float64)
        self.targets: Array = np.asarray(targets, dtype=np.float64)
        self.mu = float(mu)

        shape = self.features.shape
        if len(shape) != 2 or 0 in shape or self.targets.shape != shape[:1]:
            raise ValueError(
                "Expected one row of features for each target, but the features have shape "
                f"{shape} and the targets {self.targets.shape}."
            )
        if not (np.isfinite(stored).all() and np.isfinite(self.targets).all()):
            raise ValueError("The features and targets must be finite.")
        if not 0 <= self.mu < np.inf:
            raise ValueError(f"mu must be finite and at least 0, not {mu}.")

    @property
    def dim(self) -> int:
        """The number of weights."""
        return self.features.shape[1]

    @property
    def terms(self) -> int:
        """The number of examples."""
        return self.features.shape[0]

    def __call__(self, weights: ArrayLike, indices: ArrayLike | None = None) -> Any:
        """The loss at one point (a float) or at each of (n, dim) rows (an array of n).

        With `indices`, the mean is taken over those examples only.
        """
        weights = np.asarray(weights, dtype=np.float64)
        if weights.ndim not in (1, 2) or weights.shape[-1] != self.dim:
            raise ValueError(
                f"Expected weights of shape ({self.dim},) or (n, {self.dim}), not {weights.shape}."
            )
        features, targets = self.features, self.targets
        if indices is not None:
            indices = np.asarray(indices)
            features, targets = features[indices], targets[indices]

        points = np.atleast_2d(weights)
        values = np.empty(len(points))
        for start in range(0, len(points), _TILE_POINTS):
            tile = slice(start, start + _TILE_POINTS)
            values[tile] = self._mean_loss(features, targets, points[tile])
        if self.mu:
            values += self.mu / 2 * np.einsum("ij,ij->i", points, points)
        return values if weights.ndim == 2 else float(values[0])

    def _mean_loss(self, features: Any, targets: Array, points: Array) -> Array:
        columns = np.ascontiguousarray(points.T)
        height = _TILE_ENTRIES // len(points)
        total = np.zeros(len(points))
        for start in range(0, len(targets), height):
            tile = slice(start, start + height)
            # Slicing a sparse matrix copies it, even if the slice is the whole.
            rows = features if height >= len(targets) else features[tile]
            total += self._total_loss(rows @ columns, targets[tile])
        return total / len(targets)

    @abstractmethod
    def _total_loss(self, predictions: Array, targets: Array) -> Array:
        """Sum the loss down each column of `predictions`, which may be overwritten."""


class LeastAbsoluteDeviations(_LinearLoss):
    """Robust regression: f(w) = mu/2 |w|^2 + mean |features[i] . w - targets[i]|.

    `features` is an (m, d) array or SciPy sparse matrix. The object can be called on one point,
    on (n, d) rows (`vectorized=True`) and on a minibatch (`FiniteSum`).

    >>> f = LeastAbsoluteDeviations([[1.0], [1.0], [1.0]], [1.0, 2.0, 7.0])
    >>> f([2.0])
    2.0
    """

    def _total_loss(self, predictions: Array, targets: Array) -> Array:
        predictions -= targets[:, None]
        return np.ones(len(targets)) @ np.abs(predictions, out=predictions)

    def optimum(self) -> optimize.OptimizeResult:
        """The exact minimiser `x` and minimum `fun`, by linear programming. Needs mu = 0.

        The dual is the smaller program: maximise targets . u over |u_i| <= 1 with
        features' u = 0. The weights are its multipliers.
        """
        if self.mu:
            raise ValueError("The exact optimum is a linear program only for mu = 0.")
        dual = optimize.linprog(
            -self.targets, A_eq=self.features.T, b_eq=np.zeros(self.dim), bounds=(-1, 1)
        )
        if not dual.success:
            raise RuntimeError(f"The linear program was not solved: {dual.message}")
        weights = -dual.eqlin.marginals
        return optimize.OptimizeResult(x=weights, fun=self(weights))


class Hinge(_LinearLoss):
    """A linear SVM: f(w) = mu/2 |w|^2 + mean max(0, 1 - y[i] features[i] . w).

    Any two labels will do. They are kept, sorted, in `classes`: y is -1 for the first and +1 for
    the second. The object is called as `LeastAbsoluteDeviations` is.

    >>> f = Hinge([[1.0], [-1.0]], ["yes", "no"])
    >>> f([0.25])
    0.75
    """

    def __init__(self, features: Any, labels: ArrayLike, mu: float = 0.0) -> None:
        labels = np.asarray(labels)
        if labels.dtype.kind == "f" and not np.isfinite(labels).all():
            raise ValueError("The labels must be finite.")
        self.classes = np.unique(labels)
        if len(self.classes) != 2:
            raise ValueError(
                f"The hinge loss needs exactly two classes, but found {len(self.classes)}: "
                f"{str(self.classes[:5].tolist())[1:-1]}{', ...' * (len(self.classes) > 5)}."
            )
        super().__init__(features, np.where(labels == self.classes[1], 1.0, -1.0), mu)

    def _total_loss(self, predictions: Array, targets: Array) -> Array:
        predictions *= -targets[:, None]
        predictions += 1.0
        return np.ones(len(targets)) @ np.maximum(predictions, 0.0, out=predictions)
