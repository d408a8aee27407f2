"""How robust a digit classifier is to one perturbation shared by several images of a digit."""

from functools import cache, partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from experiments.classifier import trained_classifier
from experiments.descent import VARIANTS, Objective, descend
from experiments.display import band, figure, table
from experiments.study import Run, Study

CASES = {1: (10, 1.0), 4: (50, 0.1)}  # for a digit, the number of images and lambda
PAPER = dict(zip(VARIANTS[1:], (5.01, 5.10, 4.68, 4.42), strict=True))  # distortions of digit 1
SHOWN = 1  # the digit whose images are kept


def perturbed(images: Tensor, x: Tensor) -> Tensor:
    """Each image under each row of x, with shape (rows, images, pixels)."""
    return 0.5 * torch.tanh(torch.atanh(2 * images) + x[:, None])


def margin_and_distortion(
    model: nn.Module, images: Tensor, digit: int, x: Tensor
) -> tuple[Tensor, Tensor]:
    """The two terms of the paper's loss. A difference of log-probabilities is one of logits."""
    changed = perturbed(images, x)
    logits = model(changed)
    rival = logits.index_fill(-1, torch.tensor(digit), -torch.inf).amax(dim=-1)
    distortion = torch.linalg.vector_norm(changed - images, dim=-1).square()
    return (logits[..., digit] - rival).relu(), distortion


@cache
def originals(study: Study, digit: int) -> Tensor:
    """The first held-out images of the digit that the classifier gets right."""
    model, images, labels = trained_classifier(study)
    right = (labels == digit) & (model(images).argmax(dim=1) == digit)
    return images[right][: CASES[digit][0]]


def run(study: Study, digit: int, **settings: Any) -> dict[str, Any]:
    model, images, weight = trained_classifier(study)[0], originals(study, digit), CASES[digit][1]

    def loss(x: Tensor, indices: Tensor) -> Tensor:
        margin, distortion = margin_and_distortion(model, images[indices], digit, x)
        return (margin + weight * distortion).mean(dim=1)

    def observe(x: np.ndarray) -> dict[str, float]:
        margin, distortion = margin_and_distortion(model, images, digit, images.new_tensor(x[None]))
        return {
            "loss": float((margin + weight * distortion).mean()),
            "distortion": float(distortion.mean()),
            "misread": float((margin == 0).sum()),
        }

    objective = Objective(loss, images.shape[1], len(images), images.dtype)
    curves, x = descend(objective, observe, lr=0.01, gamma=0.01, minibatch=3, **settings)
    if digit == SHOWN and settings["seed"] == 0:
        curves |= pictures(model, perturbed(images, images.new_tensor(x[None]))[0])
    return curves


def pictures(model: nn.Module, images: Tensor) -> dict[str, Any]:
    return {"grey": (255 * (images + 0.5)).round(), "read": model(images).argmax(dim=1)}


def baseline(study: Study) -> dict[str, Any]:
    model, images, labels = trained_classifier(study)
    accuracy = (model(images).argmax(dim=1) == labels).double().mean()
    return {"accuracy": accuracy, **pictures(model, originals(study, SHOWN))}


def main(study: Study) -> None:
    def settings(digit: int, variant: str) -> dict[str, Any]:
        steps = 3 if study.quick else 400
        longer = 1 if "coordinate" in variant else 4 if variant == "exact" else 40
        return {"digit": digit, "variant": variant, "steps": longer * steps}

    original, attempt = study.measure(partial(baseline, study)), partial(run, study)
    print(f"Accuracy on held-out images: {original['accuracy']:.2%}\n")
    results = {
        (digit, variant): study.repeat(attempt, study.seeds, **settings(digit, variant))
        for digit in CASES
        for variant in VARIANTS
    }
    show_curves(study, results)
    compare_at_equal_loss(results)
    shown = {each: study.measure(attempt, **settings(SHOWN, each), seed=0) for each in VARIANTS}
    show_images(study, {"original": original, **shown})


def show_curves(study: Study, results: dict[tuple[int, str], Run]) -> None:
    rows = []
    for (digit, variant), runs in results.items():
        last = {name: curves[:, -1].mean() for name, curves in runs.items()}
        cost = (f"{last[axis]:,.0f}" for axis in ("iterations", "calls"))
        paper = f"{PAPER[variant]:.2f}" if digit == 1 and variant in PAPER else ""
        rows.append(
            [digit, variant, *cost, last["loss"], last["misread"], last["distortion"], paper]
        )
    table(
        ["digit", "gradient", "iterations", "calls", "loss", "misread", "distortion", "paper"], rows
    )

    panels = [(name, axis) for name in ("loss", "distortion") for axis in ("iterations", "calls")]
    with figure(study, "", len(CASES), len(panels), (12, 5.4)) as grid:
        for row, digit in zip(grid, CASES, strict=True):
            for axes, (name, axis) in zip(row, panels, strict=True):
                for variant in VARIANTS:
                    runs = results[digit, variant]
                    band(axes, runs[axis], runs[name], variant)
                axes.set(xscale="log", xlabel=axis, ylabel=f"{name}, digit {digit}")


def compare_at_equal_loss(results: dict[tuple[int, str], Run]) -> None:
    """Where each run first reaches the highest loss at which any run of its digit ends."""
    rows = []
    for digit in CASES:
        own = {variant: results[digit, variant] for variant in VARIANTS}
        loss = max(runs["loss"][:, -1].max() for runs in own.values())
        for variant, runs in own.items():
            calls, distortion = (first_at(loss, runs, name) for name in ("calls", "distortion"))
            spread = f"{distortion.min():.2f} to {distortion.max():.2f}"
            rows.append([digit, loss, variant, f"{calls.mean():,.0f}", distortion.mean(), spread])
    table(["digit", "loss", "gradient", "calls", "distortion", "range"], rows)


def first_at(loss: float, runs: Run, name: str) -> np.ndarray:
    """For each seed, a curve's value where the loss first comes down to this."""
    found = []
    for losses, curve in zip(runs["loss"], runs[name], strict=True):
        after = int(np.argmax(losses <= loss))
        pair = [after, max(after - 1, 0)]
        found.append(np.interp(loss, losses[pair], curve[pair]))
    return np.array(found)


def show_images(study: Study, shown: dict[str, Run]) -> None:
    with figure(study, "-images", len(shown), 1, (8, 5.2)) as grid:
        for axes, (name, each) in zip(grid[:, 0], shown.items(), strict=True):
            side = round(each["grey"].shape[1] ** 0.5)
            axes.imshow(
                np.hstack(each["grey"].reshape(-1, side, side)), cmap="gray", vmin=0, vmax=255
            )
            centres = side * (np.arange(len(each["read"])) + 0.5)
            axes.set_xticks(centres, [f"{digit:.0f}" for digit in each["read"]])
            axes.set_yticks([side / 2], [name])
            axes.tick_params(length=0)
