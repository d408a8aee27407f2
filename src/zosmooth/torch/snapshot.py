"""Undoing the side effects of a probe."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn


class Snapshot:
    """What a call of a model changes: torch's generators, and buffers such as batch norm's.

    The generators are the CPU's and those of the devices that hold `tensors`.
    """

    def __init__(self, modules: Iterable[nn.Module], tensors: Iterable[Tensor]) -> None:
        self._cpu = torch.get_rng_state()
        self._accelerators = {
            device: getattr(torch, device.type).get_rng_state(*_naming(device))
            for device in {tensor.device for tensor in tensors}
            if device.type != "cpu"
        }
        self._buffers = [
            (part, name, buffer, _stored(buffer).clone())
            for module in modules
            for part in module.modules()
            for name, buffer in part.named_buffers(recurse=False)
        ]

    def restore(self) -> None:
        torch.set_rng_state(self._cpu)
        for device, state in self._accelerators.items():
            getattr(torch, device.type).set_rng_state(state, *_naming(device))
        for part, name, buffer, contents in self._buffers:
            _stored(buffer).copy_(contents)
            setattr(part, name, buffer)  # the call may have replaced it


def _naming(device: torch.device) -> tuple[torch.device, ...]:
    """There is one MPS device, and older versions of its functions take none."""
    return () if device.type == "mps" else (device,)


def _stored(buffer: Tensor) -> Tensor:
    """A view of each entry once: an expanded tensor cannot be written to as it is."""
    if buffer.layout != torch.strided:
        return buffer.data
    return buffer.data[tuple(slice(None if stride else 1) for stride in buffer.stride())]
