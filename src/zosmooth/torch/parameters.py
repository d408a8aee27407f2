"""Filling the `.grad` of parameters from the values of a loss alone."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from zosmooth._types import Array
from zosmooth.torch.differences import Differences, as_array
from zosmooth.torch.precision import Narrowing, precision_of
from zosmooth.torch.snapshot import Snapshot


@torch.no_grad()
def backward(
    closure: Callable[[], Any],
    model: nn.Module | Tensor | Iterable[nn.Module | Tensor],
    *,
    estimator: str = "central",
    gamma: float | None = None,
    batch: int = 1,
    generator: torch.Generator | None = None,
) -> float:
    """Stand in for `closure().backward()`: add a smoothed gradient to each parameter's `.grad`.

    `model` is a module, a tensor, or several of these; what requires a gradient is probed along
    `batch` directions at radius `gamma`. Returns the loss at the unperturbed parameters.

    Afterwards the parameters are bit for bit as they were, even if the closure raises. Torch's
    generators and the modules' buffers are as after one call of the closure, and every probe
    sees the random numbers of that call. Directions come from `generator`, by default torch's
    global one.

    >>> w = torch.tensor([3.0, -2.0], requires_grad=True)
    >>> backward(lambda: w.abs().sum(), w, estimator="central-coordinate")
    5.0
    >>> w.grad.round(decimals=3)
    tensor([ 1., -1.])
    """
    differences = Differences(estimator, gamma, batch, generator)
    parts = [model] if isinstance(model, nn.Module | Tensor) else list(model)
    modules, parameters = [part for part in parts if isinstance(part, nn.Module)], _trained(parts)
    narrowing = Narrowing(max(map(precision_of, parameters)))
    # float64 holds every narrower type exactly, so loading x again undoes a probe to the bit.
    x = np.concatenate([as_array(parameter).ravel() for parameter in parameters])[None]

    def pieces(row: Array) -> Iterable[tuple[Tensor, Tensor]]:
        split = torch.split(torch.from_numpy(row[0]), [each.numel() for each in parameters])
        return ((each, flat.view(each.shape)) for each, flat in zip(parameters, split, strict=True))

    def load(row: Array) -> None:
        for parameter, piece in pieces(row):
            parameter.data.copy_(piece)  # through `.data`, so that recorded graphs stay usable
        torch.clear_autocast_cache()  # or it would go on with its copies of the old weights

    def probe(row: Array) -> Array:
        before.restore()
        load(row)
        return _loss(closure)

    seed, before = differences.draw_seed(), Snapshot(modules, parameters)
    torch.clear_autocast_cache()
    with narrowing:
        loss = _loss(closure)
    after = Snapshot(modules, parameters)
    try:
        gradient = differences.gradients(probe, x, loss, seed, narrowing.precision)
    finally:
        load(x)
        after.restore()

    for parameter, piece in pieces(gradient):
        if parameter.grad is None:
            parameter.grad = torch.zeros_like(parameter)
        parameter.grad += piece.to(parameter)
    return float(loss[0])


def _trained(parts: list[nn.Module | Tensor]) -> list[Tensor]:
    """The tensors that require a gradient, each once even if it is shared."""
    tensors: list[Tensor] = []
    for part in parts:
        if not isinstance(part, nn.Module | Tensor):
            raise TypeError(f"model must hold modules or tensors, not {type(part).__name__}")
        tensors += part.parameters() if isinstance(part, nn.Module) else [part]
    trained = [tensor for tensor in dict.fromkeys(tensors) if tensor.requires_grad]
    if not trained:
        raise ValueError("nothing in model requires a gradient (or its iterator was used up)")
    if not all(tensor.is_leaf for tensor in trained):
        raise ValueError("model holds a tensor that is computed from others: pass those instead")
    return trained


def _loss(closure: Callable[[], Any]) -> Array:
    value = as_array(closure())
    if value.size != 1:
        raise ValueError(f"the closure must return one number, not shape {value.shape}")
    return value.reshape(1)
