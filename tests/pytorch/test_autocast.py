"""Mixed precision: the gradient must hold to the precision that the black box computes in."""

from contextlib import nullcontext
from functools import partial

import pytest

torch = pytest.importorskip("torch")
zt = pytest.importorskip("zosmooth.torch")
nn = torch.nn

autocast = partial(torch.autocast, "cpu", torch.bfloat16)


@pytest.fixture(autouse=True)
def _seeded():
    torch.manual_seed(0)


def error(found, expected):
    return float((found - expected).norm() / expected.norm())


@pytest.mark.parametrize(("outside", "inside"), [(autocast, nullcontext), (nullcontext, autocast)])
def test_backward_gives_the_gradient(outside, inside):
    model, inputs, targets = nn.Linear(4, 1, bias=False), torch.randn(64, 4), torch.randn(64, 1)

    def loss():
        with inside():
            return nn.functional.mse_loss(model(inputs), targets)

    (expected,) = torch.autograd.grad(nn.functional.mse_loss(model(inputs), targets), model.weight)
    with outside():
        before = loss().item()
        assert zt.backward(loss, model, estimator="central-coordinate") == before
        assert loss().item() == before
    assert error(model.weight.grad, expected) < 0.05


@pytest.mark.parametrize("estimator", ["central-coordinate", "forward-coordinate"])
@pytest.mark.parametrize(
    ("forward", "backward"), [(autocast, nullcontext), (nullcontext, autocast)]
)
def test_probes_are_made_in_the_precision_of_the_forward_pass(estimator, forward, backward):
    weights, x = torch.randn(4, 1), torch.randn(200, 4, requires_grad=True)
    operation = zt.differentiable(lambda x: x @ weights, estimator=estimator, rowwise=True)
    with forward():
        total = operation(x).sum()
    with backward():
        total.backward()
    assert error(x.grad, weights.T.expand(200, 4)) < (0.1 if forward is autocast else 1e-3)


def test_a_radius_that_autocast_rounds_away_is_pointed_out():
    model = nn.Linear(4, 1)
    with autocast(), pytest.warns(UserWarning, match="lost in the rounding"):
        zt.backward(lambda: model(torch.ones(1, 4)).float().sum(), model, gamma=1e-4)


def test_data_that_is_stored_narrow_does_not_widen_the_radius():
    w, data = torch.tensor([0.01], requires_grad=True), torch.ones(2, dtype=torch.bfloat16)
    zt.backward(lambda: (w * data[:1].float()).abs().sum(), w)
    assert w.grad.item() == pytest.approx(1, abs=1e-3)


def test_an_expanded_buffer_is_restored():
    model = nn.Linear(3, 1, bias=False)
    model.register_buffer("ones", torch.ones(1).expand(2, 3))
    zt.backward(lambda: model(model.ones).sum(), model, estimator="central-coordinate")
    assert torch.allclose(model.weight.grad, torch.full((1, 3), 2.0), atol=1e-3)
    assert model.ones.stride() == (0, 0)
