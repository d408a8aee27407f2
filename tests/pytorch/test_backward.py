import copy
import tracemalloc

import pytest

torch = pytest.importorskip("torch")
zt = pytest.importorskip("zosmooth.torch")
nn = torch.nn


@pytest.fixture(autouse=True)
def _seeded():
    torch.manual_seed(0)


def test_an_optimiser_and_a_scheduler_solve_a_robust_regression():
    model, inputs, truth = nn.Linear(4, 1), torch.randn(60, 4), torch.tensor([1.0, -2, 0, 3])
    adam = torch.optim.Adam(model.parameters(), lr=0.1)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(adam, 300)
    for _ in range(300):
        adam.zero_grad()
        zt.backward(lambda: (model(inputs)[:, 0] - inputs @ truth).abs().mean(), model, batch=2)
        adam.step()
        schedule.step()
    assert torch.allclose(model.weight[0], truth, atol=0.01)


def test_steps_with_dropout_and_batch_norm_match_backpropagation():
    model = nn.Sequential(nn.Linear(2, 3), nn.Dropout(), nn.BatchNorm1d(3), nn.Tanh()).double()
    inputs, twin = torch.randn(8, 2, dtype=torch.float64), copy.deepcopy(model)
    settings = {"estimator": "central-coordinate", "gamma": 1e-6, "generator": torch.Generator()}

    torch.manual_seed(1)
    losses = [zt.backward(lambda: model(inputs).sum(), model, **settings) for _ in range(3)]
    state = torch.get_rng_state()
    torch.manual_seed(1)
    for loss in losses:
        expected = twin(inputs).sum()
        expected.backward()
        assert loss == expected.item()

    assert len(set(losses)) == 3
    assert torch.equal(torch.get_rng_state(), state)
    for found, expected in zip(model.parameters(), twin.parameters(), strict=True):
        assert torch.allclose(found.grad, expected.grad, atol=1e-6)
    assert all(map(torch.equal, model.buffers(), twin.buffers()))


def test_a_buffer_that_the_model_replaces_advances_once():
    model = nn.Linear(1, 1)
    model.register_buffer("calls", torch.tensor(0))

    def closure():
        model.calls = model.calls + 1
        return model.weight.sum()

    zt.backward(closure, model, batch=3)
    assert model.calls == 1


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32])
@pytest.mark.parametrize("calls", [2, 7])
def test_weights_come_back_bit_for_bit(dtype, calls):
    model, seen = nn.Linear(20, 20).to(dtype), []
    before = model.weight.detach().clone()

    def closure():
        seen.append(model.weight.clone())
        if len(seen) > calls:
            raise KeyboardInterrupt
        return model.weight.float().abs().sum()

    if calls == 2:
        with pytest.raises(KeyboardInterrupt):
            zt.backward(closure, model, batch=3)
        assert model.weight.grad is None
    else:
        zt.backward(closure, model, batch=3)
        assert model.weight.grad.dtype == dtype
    assert not torch.equal(seen[-1], before)
    assert torch.equal(model.weight.view(torch.uint8), before.view(torch.uint8))


def test_a_radius_that_rounding_swallows_is_reported():
    w = torch.ones(100, dtype=torch.bfloat16, requires_grad=True)
    with pytest.warns(UserWarning, match="lost in the rounding"):
        zt.backward(w.sum, w, gamma=1e-3)


def test_the_global_seed_repeats_a_run_and_steps_differ():
    def two_steps():
        torch.manual_seed(5)
        weights = [torch.ones(4, requires_grad=True) for _ in range(2)]
        for w in weights:
            zt.backward(w.sum, w)
        return torch.stack([w.grad for w in weights])

    first = two_steps()
    assert torch.equal(first, two_steps())
    assert not torch.equal(*first)


def test_frozen_and_shared_parameters_and_a_pending_graph():
    model = nn.Linear(2, 1)
    model.bias.requires_grad_(False)
    penalty = model.weight.square().sum()
    zt.backward(
        lambda: model(torch.tensor([3.0, -1.0])),
        [model, model.weight],
        estimator="forward-coordinate",
    )
    penalty.backward()
    assert model.bias.grad is None
    assert torch.allclose(model.weight.grad, torch.tensor([3, -1]) + 2 * model.weight, atol=1e-3)


def test_memory_does_not_grow_with_the_batch():
    w = torch.ones(20_000, requires_grad=True)

    def peak(batch):
        tracemalloc.start()
        try:
            zt.backward(w.sum, w, batch=batch)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(100) < 1.1 * peak(2)


def test_bad_input_is_named():
    w = torch.ones(3, requires_grad=True)
    with pytest.raises(ValueError, match=r"one number, not shape \(3,\)"):
        zt.backward(lambda: w, w)
    with pytest.raises(ValueError, match="nothing in model requires a gradient"):
        zt.backward(w.sum, [torch.ones(3)])
    with pytest.raises(ValueError, match="computed from others"):
        zt.backward(w.sum, 2 * w)
    with pytest.raises(TypeError, match="modules or tensors, not dict"):
        zt.backward(w.sum, [{"params": w}])
    with pytest.raises(ValueError, match="batch must be"):
        zt.backward(w.sum, w, batch=0)
