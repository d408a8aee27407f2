import numpy as np
import pytest

from zosmooth.estimators import ESTIMATORS

torch = pytest.importorskip("torch")
zt = pytest.importorskip("zosmooth.torch")


@pytest.fixture(autouse=True)
def _seeded():
    torch.manual_seed(0)


def gradient(operation, x, *args):
    x = x.clone().requires_grad_()
    operation(x, *args).sum().backward()
    return x.grad


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_has_the_right_mean(estimator):
    slope = torch.tensor([1.0, -2.0, 0.5], dtype=torch.float64)
    operation = zt.differentiable(lambda x: x @ slope + 7, estimator=estimator, rowwise=True)
    mean = gradient(operation, torch.randn(40_000, 3, dtype=torch.float64)).mean(dim=0)
    assert torch.allclose(mean, slope, atol=0.05)


def test_a_kink_is_averaged_over_the_ball():
    # In three dimensions, the mean of |x_1| over the unit ball about t has slope (3t - t^3) / 2.
    operation = zt.differentiable(lambda x: x[:, 0].abs(), gamma=1.0, batch=4, rowwise=True)
    mean = gradient(operation, torch.tensor([0.4, 0, 0]).repeat(20_000, 1)).mean(dim=0)
    assert torch.allclose(mean, torch.tensor([0.568, 0, 0]), atol=0.015)


@pytest.mark.parametrize("rowwise", [False, True])
def test_the_chain_rule_holds_through_a_numpy_function_of_many_outputs(rowwise):
    def simulator(x):
        return np.cumsum(np.sin(x.numpy()), axis=1)

    operation = zt.differentiable(
        simulator, estimator="central-coordinate", gamma=1e-5, rowwise=rowwise
    )
    x = torch.randn(4, 3, dtype=torch.float64)
    expected = gradient(lambda x: (2 * x).sin().cumsum(1) ** 2, x)
    assert torch.allclose(gradient(lambda x: operation(2 * x) ** 2, x), expected)


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32, torch.float64])
def test_the_type_is_kept_and_the_default_radius_suits_it(dtype):
    seen = set()

    def f(x):
        seen.add(x.dtype)
        return x.double().abs().sum().item()

    operation, x = zt.differentiable(f, batch=400), torch.tensor([3, -2], dtype=dtype)
    found = gradient(operation, x)
    assert seen == {found.dtype, operation(x).dtype} == {dtype}
    assert torch.allclose(found.float(), torch.tensor([1.0, -1.0]), atol=0.15)


@pytest.mark.parametrize(
    ("estimator", "calls"),
    [("central", 11), ("forward", 6), ("central-coordinate", 31), ("forward-coordinate", 16)],
)
def test_calls(estimator, calls):
    points = []
    operation = zt.differentiable(
        lambda x: points.append(x) or x.sum(), estimator=estimator, batch=5
    )
    gradient(operation, torch.ones(3))
    assert len(points) == calls
    assert torch.equal(points[0], torch.ones(3))


def test_without_a_gradient_nothing_is_drawn_and_f_cannot_change_x():
    x, state = torch.ones(3), torch.get_rng_state()
    assert zt.differentiable(lambda x: x.mul_(2).sum())(x) == 6
    assert torch.equal(x, torch.ones(3))
    assert torch.equal(torch.get_rng_state(), state)


def test_probes_replay_the_forward_pass_and_leave_no_trace():
    box = torch.nn.Sequential(torch.nn.Dropout(), torch.nn.BatchNorm1d(3)).double()
    operation = zt.differentiable(
        box, estimator="central-coordinate", gamma=1e-6, generator=torch.Generator()
    )
    x, outcomes = torch.randn(8, 3, dtype=torch.float64), []
    for layer in box, operation:
        torch.manual_seed(1)
        box[1].reset_running_stats()
        found = gradient(lambda x, layer=layer: layer(x) * torch.rand(8, 3), x)
        outcomes.append([found, box[1].running_mean.clone(), torch.rand(1)])
    for expected, found in zip(*outcomes, strict=True):
        assert torch.allclose(found, expected)


def test_failed_probes_are_dropped():
    values = iter([0.0, np.nan, 1.0, np.inf, np.inf])
    operation = zt.differentiable(lambda x: next(values, 3 * x), batch=3)
    assert gradient(operation, torch.tensor(1.0)) == pytest.approx(3, rel=1e-3)
    with pytest.warns(UserWarning, match="no direction gave finite values"):
        assert gradient(zt.differentiable(lambda x: np.nan), torch.tensor(1.0)) == 0


def test_further_arguments_are_passed_on_but_not_differentiated():
    operation = zt.differentiable(lambda x, scale: scale * x)
    assert gradient(operation, torch.tensor(1.0), torch.tensor(4.0)) == pytest.approx(4, rel=1e-3)
    with pytest.raises(ValueError, match="only the first argument"):
        operation(torch.tensor(1.0), torch.tensor(4.0, requires_grad=True))


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="estimator must be one of"):
        zt.differentiable(torch.sum, estimator="centre")
    with pytest.raises(ValueError, match="gamma must be"):
        zt.differentiable(torch.sum, gamma=0)
    with pytest.raises(TypeError, match=r"floating-point tensors, not torch\.int64"):
        zt.differentiable(torch.sum)(torch.arange(3))
    with pytest.raises(TypeError, match="real numbers, not None"):
        zt.differentiable(lambda x: None)(torch.ones(3))
    with pytest.raises(ValueError, match=r"x has shape \(3, 2\) and f\(x\) has shape \(\)"):
        gradient(zt.differentiable(torch.sum, rowwise=True), torch.ones(3, 2))
