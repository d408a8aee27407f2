"""DDPG on Reacher, with the critic a black box to the actor."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import torch
from matplotlib.axes import Axes

import zosmooth.torch as zt
from experiments import ddpg
from experiments.display import band, figure, table
from experiments.study import Run, Study

WINDOW = 250  # steps over which the reward is smoothed
MAIN_LR = 1e-5
GAMMAS = (1e-3, 1e-5, 1e-7)
SWEEPS = {MAIN_LR: GAMMAS, 1e-4: GAMMAS, 1e-3: GAMMAS, 1e-2: (1e-5,)}
"""The paper's learning rates, and the radii for each. At the last, exact gradients diverge too."""
Variant = tuple[float, str, float | None]  # the actor's learning rate, the estimator, gamma


def run(lr: float, estimator: str, gamma: float | None, steps: int, seed: int) -> dict[str, Any]:
    """Train one agent. Differences are in action space: one direction for each sampled state."""
    torch.manual_seed(seed)
    black_box = partial(zt.differentiable, estimator=estimator, gamma=gamma, rowwise=True)
    agent = ddpg.Agent(lr, (lambda critic: critic) if estimator == "exact" else black_box)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "gamma=.* is lost in the rounding")  # on purpose
        rewards = ddpg.train(agent, steps, seed)
    return {
        "reward": ddpg.EPISODE * rewards.reshape(-1, min(WINDOW, steps)).mean(axis=1),
        "score": ddpg.score(agent.act, episodes=min(50, steps // ddpg.EPISODE)),
    }


def variants(lr: float, gammas: tuple[float, ...]) -> list[Variant]:
    differences = [(lr, name, gamma) for gamma in gammas for name in ("central", "forward")]
    return [(lr, "exact", None), *differences]


def measure_all(study: Study) -> dict[Variant, Run]:
    steps = ddpg.EPISODE if study.quick else 25_000
    sweeps = {MAIN_LR: GAMMAS[-1:]} if study.quick else SWEEPS
    plan = [each for lr, gammas in sweeps.items() for each in variants(lr, gammas)]
    # Seed by seed, so that an interrupted study has seen every variant.
    results = {}
    for seed in study.seeds:
        for lr, estimator, gamma in plan:
            results[lr, estimator, gamma] = study.repeat(
                run, range(seed + 1), lr=lr, estimator=estimator, gamma=gamma, steps=steps
            )
    return results


def idle(episodes: int) -> dict[str, float]:
    return {"score": ddpg.score(lambda state: np.zeros(ddpg.ACTIONS), episodes)}


def main(study: Study) -> None:
    results = measure_all(study)
    nothing = float(study.measure(idle, episodes=1 if study.quick else 50)["score"])
    print(f"Doing nothing scores {nothing:.3g}\n")
    rows = []
    for (lr, estimator, gamma), runs in results.items():
        scores = runs["score"]
        spread = f"{scores.min():.3g} to {scores.max():.3g}"
        rows.append([lr, estimator, gamma or "", scores.mean(), spread])
    table(["actor's lr", "gradient", "gamma", "score", "range"], rows)

    # A panel for each gamma at the main learning rate, and for one gamma at each of the others.
    shown = ((lr, gamma) for lr, _, gamma in results if gamma)
    panels = list(dict.fromkeys(each for each in shown if each[0] == MAIN_LR or each[1] == 1e-5))
    for suffix, main_rate in ("", True), ("-lr", False):
        if chosen := [panel for panel in panels if (panel[0] == MAIN_LR) == main_rate]:
            with figure(study, suffix, 2, len(chosen), (11, 5.4), sharey=main_rate) as grid:
                for column, (lr, gamma) in zip(grid.T, chosen, strict=True):
                    curves = {each[1]: results[each]["reward"] for each in variants(lr, (gamma,))}
                    show(*column, curves, nothing)
                    column[0].set_title(f"lr = {lr:g}, gamma = {gamma:g}")
                for axes in grid[:, 0]:
                    axes.set_ylabel("reward of an episode")


def show(by_step: Axes, by_call: Axes, curves: dict[str, np.ndarray], nothing: float) -> None:
    """A call is one value of the critic, or for the exact agent one gradient."""
    for estimator, rewards in curves.items():
        steps = WINDOW * np.arange(1, rewards.shape[1] + 1)
        calls = ddpg.MINIBATCH * {"exact": 1, "forward": 2, "central": 3}[estimator] * steps
        band(by_step, steps, rewards, estimator, lw=1)
        band(by_call, calls / 1e6, rewards, estimator, lw=1)
    for axes, label in (by_step, "iterations"), (by_call, "calls of the critic, millions"):
        axes.axhline(nothing, color="grey", ls=":", label="doing nothing")
        axes.set_xlabel(label)
        axes.locator_params("x", nbins=4)
        if all(rewards[:, -1].mean() > nothing for rewards in curves.values()):
            axes.set_ylim(2 * nothing, -3)  # the dip of the first steps would hide the rest
