"""Smoothed gradients in PyTorch: a black box as a layer, or a model trained from values alone."""

from zosmooth._extras import require

require("torch", "torch")

from zosmooth.torch.operation import differentiable  # noqa: E402
from zosmooth.torch.parameters import backward  # noqa: E402

__all__ = ["backward", "differentiable"]
