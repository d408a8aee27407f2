"""A black box as an operation that autograd can differentiate."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

from zosmooth._types import Array
from zosmooth.torch.differences import Differences, as_array
from zosmooth.torch.precision import Autocast, Narrowing, precision_of
from zosmooth.torch.snapshot import Snapshot


def differentiable(
    f: Callable[..., Any],
    *,
    estimator: str = "central",
    gamma: float | None = None,
    batch: int = 1,
    rowwise: bool = False,
    generator: torch.Generator | None = None,
) -> Callable[..., Tensor]:
    """Wrap `f(x, *args)` so that its backward pass is a smoothed-gradient estimate in x.

    f gets a tensor of x's shape, type and device, and returns a tensor, an array or a number of
    any fixed shape. The forward pass calls it once, at x. The backward pass probes it along
    `batch` directions at radius `gamma`, replaying torch's random numbers for each probe.

    With `rowwise`, `f(x)[i]` must depend on `x[i]` alone. Each row is then a point with
    directions of its own, so the variance follows the size of a row, not of x.

    Directions come from `generator`, by default torch's global one.

    >>> x = torch.tensor([3.0, -2.0], requires_grad=True)
    >>> differentiable(lambda x: abs(x.numpy()).sum(), estimator="central-coordinate")(x).backward()
    >>> x.grad.round(decimals=3)
    tensor([ 1., -1.])
    """
    if not callable(f):
        raise TypeError(f"f must be a function or a module, not {f!r}")
    differences = Differences(estimator, gamma, batch, generator)
    modules = [f] if isinstance(f, nn.Module) else []

    def operation(x: Tensor, *args: Any) -> Tensor:
        precision_of(x)

        def call(point: Tensor) -> Array:
            return as_array(f(point, *args))

        if torch.is_grad_enabled():
            if any(isinstance(arg, Tensor) and arg.requires_grad for arg in args):
                raise ValueError(
                    "only the first argument gets a gradient: join the others to it, or detach them"
                )
            if x.requires_grad:
                return _Smoothed.apply(x, call, differences, rowwise, modules)  # type: ignore[no-untyped-call]
        with torch.no_grad():
            return x.new_tensor(call(x.clone()))

    return operation


class _Smoothed(torch.autograd.Function):
    """Backward is the gradient of the scalar <upstream, f(x)>, so no Jacobian is formed."""

    @staticmethod
    def forward(
        ctx: Any,
        x: Tensor,
        call: Callable[[Tensor], Array],
        differences: Differences,
        rowwise: bool,
        modules: list[nn.Module],
    ) -> Tensor:
        ctx.save_for_backward(x)
        ctx.call, ctx.differences, ctx.modules = call, differences, modules
        ctx.seed = differences.draw_seed()
        ctx.before, ctx.autocast = Snapshot(modules, [x]), Autocast(x)
        narrowing = Narrowing(precision_of(x))
        with narrowing:
            ctx.value = call(x.clone())
        ctx.precision = narrowing.precision
        if rowwise and (x.ndim == 0 or ctx.value.shape[:1] != x.shape[:1]):
            raise ValueError(
                "with rowwise=True, f must return one result a row: x has shape "
                f"{tuple(x.shape)} and f(x) has shape {ctx.value.shape}"
            )
        ctx.rows = len(x) if rowwise else 1
        return x.new_tensor(ctx.value)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, upstream: Tensor) -> tuple[Tensor | None, ...]:
        (x,) = ctx.saved_tensors
        if x.numel() == 0:
            return torch.zeros_like(x), None, None, None, None
        weights = as_array(upstream)

        def weigh(value: Array) -> Array:
            if value.shape != weights.shape:
                raise ValueError(f"f returned shape {weights.shape} at x, {value.shape} near it")
            return (weights * value).reshape(ctx.rows, -1).sum(axis=1)

        def probe(points: Array) -> Array:
            ctx.before.restore()
            return weigh(ctx.call(x.new_tensor(points).view(x.shape)))

        points, now = as_array(x).reshape(ctx.rows, -1), Snapshot(ctx.modules, [x])
        try:
            with ctx.autocast.replayed():
                gradient = ctx.differences.gradients(
                    probe, points, weigh(ctx.value), ctx.seed, ctx.precision
                )
        finally:
            now.restore()
        return x.new_tensor(gradient).view(x.shape), None, None, None, None
