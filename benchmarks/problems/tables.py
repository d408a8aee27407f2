"""Fits to real data on which the default may be tuned."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import sparse
from sklearn import datasets

from benchmarks.problems._base import Instance, Outputs, Problem, family
from benchmarks.problems._exact import absolute, linear_program, positive_part
from benchmarks.problems._fits import Fit
from benchmarks.problems.tuning import deviations
from zosmooth._types import Array
from zosmooth.problems import Hinge, LeastAbsoluteDeviations, read_dataset


def with_intercept(features: Array) -> Array:
    return np.c_[features, np.ones(len(features))]


def sparse_svm(features: Array, positive: Array, penalty: float) -> Instance:
    """Mean hinge loss + penalty |x|_1, with an intercept."""
    A = with_intercept(features) * np.where(positive, 1, -1)[:, None]
    m, d = A.shape

    def f(X: Array) -> Array:
        return np.maximum(0, 1 - X @ A.T).mean(axis=1) + penalty * np.abs(X).sum(axis=1)

    hinge = positive_part(-A / m, np.full(m, -1 / m))
    return linear_program(f, np.zeros(d), hinge, absolute(penalty * np.eye(d), np.zeros(d)))


def diabetes(d: int, rng: Generator) -> Instance:
    """Least absolute deviations on scikit-learn's table, unscaled."""
    features, targets = datasets.load_diabetes(return_X_y=True, scaled=False)
    return deviations(with_intercept(features), targets, np.zeros(d))


def breast_cancer(d: int, rng: Generator) -> Instance:
    """A sparse SVM on scikit-learn's table, unscaled: the columns span a factor 200,000."""
    features, labels = datasets.load_breast_cancer(return_X_y=True)
    return sparse_svm(features, labels == 1, penalty=1e-3)


def abalone(file: Path) -> Instance:
    """Least absolute deviations on all rows."""
    table = read_dataset(file)
    f = LeastAbsoluteDeviations(sparse.csr_array(table.features).toarray(), table.targets)
    best = f.optimum()
    terms = Fit(lambda x: (f.features @ x - f.targets) / f.terms, "l1").outputs
    return Instance(f, np.zeros(f.dim), best.fun, best.x, outputs=terms)


def a9a(file: Path) -> Instance:
    """The SVM with mu = 1e-5. Its minimum is that of the quadratic program, by Clarabel."""
    table = read_dataset(file)
    f = Hinge(table.features, table.targets, mu=1e-5)
    terms = Outputs(
        lambda x: (1 - f.targets * (f.features @ x)) / f.terms,
        lambda margins: np.maximum(margins, 0).sum(),
        "hinge",
        l2=f.mu,
    )
    return Instance(f, np.zeros(f.dim), 0.350924646823, outputs=terms)


PROBLEMS = [*family(diabetes, 11), *family(breast_cancer, 31)]


def from_folder(data: Path) -> list[Problem]:
    """The problems on the LIBSVM files in this folder."""
    return [
        Problem("abalone", 8, abalone, file=data / "abalone_scale.bz2"),
        Problem("a9a", 123, a9a, file=data / "a9a.bz2", calls_per_dim=300),
    ]
