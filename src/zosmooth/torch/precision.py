"""The precision in which a black box really computes, which autocast hides from its arguments."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode


def precision_of(tensor: object) -> float:
    """The machine epsilon of a tensor that can be probed."""
    if not _is_real(tensor):
        found = tensor.dtype if isinstance(tensor, Tensor) else type(tensor).__name__
        raise TypeError(f"gradients need real floating-point tensors, not {found}")
    return torch.finfo(tensor.dtype).eps  # type: ignore[attr-defined]


class Narrowing(TorchFunctionMode):
    """Keeps the coarsest `precision` to which an operation in its block has rounded."""

    def __init__(self, precision: float) -> None:
        super().__init__()
        self.precision = precision

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        result = func(*args, **(kwargs or {}))
        outputs = _precisions(result)
        if outputs and min(_precisions(args), default=1.0) < min(outputs):
            self.precision = max(self.precision, min(outputs))
        return result


class Autocast:
    """Autocast as it is now, for the CPU and for a tensor's device, to be entered again later."""

    def __init__(self, tensor: Tensor) -> None:
        self._settings = {kind: _autocast_of(kind) for kind in {"cpu", tensor.device.type}}

    @contextmanager
    def replayed(self) -> Iterator[None]:
        with ExitStack() as stack:
            for kind, (enabled, dtype) in self._settings.items():
                if enabled or _autocast_of(kind)[0]:
                    stack.enter_context(torch.autocast(kind, dtype, enabled))
            yield


def _autocast_of(kind: str) -> tuple[bool, torch.dtype | None]:
    if hasattr(torch, "get_autocast_dtype"):
        if not torch.amp.is_autocast_available(kind):
            return False, None
        return torch.is_autocast_enabled(kind), torch.get_autocast_dtype(kind)
    if kind == "cpu":  # before PyTorch 2.4
        return torch.is_autocast_cpu_enabled(), torch.get_autocast_cpu_dtype()
    return kind == "cuda" and torch.is_autocast_enabled(), torch.get_autocast_gpu_dtype()


def _precisions(values: Any) -> list[float]:
    if isinstance(values, tuple | list):
        return [each for value in values for each in _precisions(value)]
    return [precision_of(values)] if _is_real(values) else []


def _is_real(value: object) -> bool:
    return isinstance(value, Tensor) and value.is_floating_point()
