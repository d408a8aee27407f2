"""The digit classifier whose robustness is tested."""

from functools import cache

import numpy as np
import torch
from sklearn.datasets import load_digits
from torch import Tensor, nn

from experiments.data import locate
from experiments.study import Study


def digits(study: Study) -> tuple[Tensor, Tensor]:
    """Square images and their labels. Grey levels sit mid-bin, strictly inside (-1/2, 1/2)."""
    if study.quick:
        toy = load_digits()
        grey, labels, levels = toy.images, toy.target, 17
    else:
        with np.load(locate("mnist.npz", study)) as file:
            keys = ("images", "labels") if "images" in file else ("x_test", "y_test")
            grey, labels, levels = file[keys[0]], file[keys[1]], 256
    return torch.tensor((grey + 0.5) / levels - 0.5).float(), torch.tensor(labels).long()


def jittered(images: Tensor) -> Tensor:
    """Each image under a small random affine map."""
    maps = torch.eye(2, 3) + 0.08 * torch.randn(len(images), 2, 3)
    grid = nn.functional.affine_grid(maps, [len(images), 1, *images.shape[1:]], align_corners=False)
    return nn.functional.grid_sample(images[:, None], grid, "bilinear", "border", False)[:, 0]


@cache
def trained_classifier(study: Study) -> tuple[nn.Module, Tensor, Tensor]:
    """A frozen network trained on four fifths of the images; the rest, flat; their labels."""
    torch.manual_seed(0)
    images, labels = digits(study)
    order = torch.randperm(len(images))
    held_out, training = order.tensor_split([len(images) // 5])
    pixels, steps = images[0].numel(), 200 if study.quick else 6000
    model = nn.Sequential(
        nn.Linear(pixels, 128), nn.ReLU(), nn.Linear(128, 64), nn.ReLU(), nn.Linear(64, 10)
    )
    adam = torch.optim.Adam(model.parameters(), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(adam, 3e-3, total_steps=steps)
    for _ in range(steps):
        rows = training[torch.randint(len(training), (64,))]
        adam.zero_grad()
        logits = model(jittered(images[rows]).flatten(1))
        nn.functional.cross_entropy(logits, labels[rows]).backward()
        adam.step()
        schedule.step()
    return model.requires_grad_(False), images[held_out].flatten(1), labels[held_out]
