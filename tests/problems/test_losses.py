import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from zosmooth.problems import Hinge, LeastAbsoluteDeviations, read_dataset

DEFINITIONS = {
    LeastAbsoluteDeviations: lambda predictions, y: np.abs(predictions - y),
    Hinge: lambda predictions, y: np.maximum(0, 1 - y * predictions),
}


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_matrix, sparse.coo_array])
@pytest.mark.parametrize("loss", DEFINITIONS)
def test_points_rows_and_minibatches_match_the_definition(loss, storage):
    rng = np.random.default_rng(0)
    features, y = rng.normal(size=(2500, 4)), rng.choice([-1.0, 1.0], 2500)
    points = rng.normal(size=(300, 4))  # more than one tile each way
    indices = np.array([7, 7, 2499, 0])
    f = loss(storage(features), y, mu=0.3)

    terms = DEFINITIONS[loss](points @ features.T, y) + 0.15 * (points**2).sum(1, keepdims=True)
    np.testing.assert_allclose(f(points), terms.mean(1))
    np.testing.assert_allclose(f(points, indices), terms[:, indices].mean(1))
    assert f(points[0]) == pytest.approx(terms[0].mean())
    assert isinstance(f(points[0], indices), float)
    assert sparse.issparse(f.features) == (storage is not np.asarray)


def test_a_large_round_needs_little_memory():
    f = LeastAbsoluteDeviations(np.ones((20_000, 2)), np.ones(20_000))
    tracemalloc.start()
    f(np.ones((1000, 2)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000 * 1000 * 8 / 20


def test_the_best_constant_is_the_median():
    best = LeastAbsoluteDeviations(np.ones((5, 1)), [1, 2, 4, 8, 100]).optimum()
    assert best.x == pytest.approx([4])
    assert best.fun == pytest.approx(105 / 5)


def test_the_optimum_on_abalone(data_dir):
    pytest.importorskip("sklearn")
    data = read_dataset(data_dir / "abalone_scale.bz2", rows=3500)
    best = LeastAbsoluteDeviations(data.features, data.targets).optimum()
    assert best.fun == pytest.approx(1.64262421389, abs=1e-10)


@pytest.mark.parametrize("labels", [[1, 0], [4, 2], ["yes", "no"], [True, False]])
def test_any_two_labels_work(labels):
    assert Hinge([[1.0], [-1.0]], labels)([0.25]) == 0.75


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Hinge(np.ones((3, 1)), [1, 2, 3]), "two classes, but found 3: 1, 2, 3"),
        (lambda: Hinge(np.ones((2, 1)), [1, np.nan]), "finite"),
        (lambda: LeastAbsoluteDeviations(np.ones((3, 1)), [1, 2]), r"\(3, 1\).*\(2,\)"),
        (lambda: LeastAbsoluteDeviations([[np.nan]], [1]), "finite"),
        (lambda: LeastAbsoluteDeviations([[1]], [1], mu=-1), "mu"),
        (lambda: LeastAbsoluteDeviations([[1]], [1])([1, 2]), r"\(1,\).*\(2,\)"),
        (lambda: LeastAbsoluteDeviations([[1]], [1], mu=1).optimum(), "mu = 0"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()
