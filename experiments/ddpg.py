"""DDPG (Lillicrap et al., 2015) on MuJoCo's Reacher, with a critic that may be a black box."""

import copy
from collections.abc import Callable

import gymnasium
import numpy as np
import torch
from torch import Tensor, nn

EPISODE = 50  # steps
MINIBATCH = 32
DISCOUNT = 0.95
POLYAK = 0.4  # how far the slow copies follow after an episode; 0.01 a step
CRITIC_LR = 1e-3
EXPLORATION = 0.1  # deviation of the noise that is added to actions in training
# Brings the angles' sines and cosines, the target, the speeds and the offset to similar sizes.
OBSERVATION_SCALE = np.array([1, 1, 1, 1, 10, 10, 0.2, 0.2, 10, 10])
STATES, ACTIONS = len(OBSERVATION_SCALE), 2

Critic = Callable[[Tensor, Tensor], Tensor]


def reacher() -> gymnasium.Env:
    """Reacher with the reward of version 2, which the paper used, and scaled observations."""
    env = gymnasium.make("Reacher-v5", reward_control_weight=1, disable_env_checker=True)
    return gymnasium.wrappers.TransformObservation(
        env, lambda state: torch.from_numpy(state * OBSERVATION_SCALE).float(), None
    )


def network(inputs: int, outputs: int) -> nn.Sequential:
    """Hidden layers of 400 and 300 units, and an output that starts near zero."""
    last = nn.Linear(300, outputs)
    for parameter in last.parameters():
        nn.init.uniform_(parameter, -3e-3, 3e-3)
    return nn.Sequential(
        nn.Linear(inputs, 400), nn.ReLU(True), nn.Linear(400, 300), nn.ReLU(True), last
    )


class Agent:
    """An actor, a critic, and their slowly following copies.

    The actor learns from ``wrap(critic)``, where ``critic(actions, states)`` gives one value a
    row. So ``wrap`` decides whether the actor gets the critic's gradient or only its values.
    """

    def __init__(self, lr: float, wrap: Callable[[Critic], Critic]) -> None:
        self.actor = network(STATES, ACTIONS).append(nn.Tanh())
        self.critic = network(ACTIONS + STATES, 1)
        self.slow_actor, self.slow_critic = copy.deepcopy((self.actor, self.critic))
        self.actor_adam = torch.optim.Adam(self.actor.parameters(), lr, fused=True)
        self.critic_adam = torch.optim.Adam(self.critic.parameters(), CRITIC_LR, fused=True)
        self.advice = wrap(lambda actions, states: value(self.critic, actions, states))

    @torch.no_grad()
    def act(self, state: Tensor) -> np.ndarray:
        return self.actor(state).numpy()

    def learn(self, states: Tensor, actions: Tensor, rewards: Tensor, after: Tensor) -> None:
        """A step of each network for every minibatch in the rows. No state is terminal."""
        with torch.no_grad():
            targets = rewards + DISCOUNT * value(self.slow_critic, self.slow_actor(after), after)
        minibatches = (column.split(MINIBATCH) for column in (states, actions, targets))
        for state, action, target in zip(*minibatches, strict=True):
            error = nn.functional.mse_loss(value(self.critic, action, state), target)
            descend(self.critic_adam, error)
            descend(self.actor_adam, -self.advice(self.actor(state), state).mean())
        for slow, fast in (self.slow_actor, self.actor), (self.slow_critic, self.critic):
            for old, new in zip(slow.parameters(), fast.parameters(), strict=True):
                old.data.lerp_(new.data, POLYAK)


def descend(adam: torch.optim.Adam, loss: Tensor) -> None:
    """One step that computes the gradients of this optimiser's weights only."""
    weights = adam.param_groups[0]["params"]
    for weight, gradient in zip(weights, torch.autograd.grad(loss, weights), strict=True):
        weight.grad = gradient
    adam.step()


def value(critic: nn.Module, actions: Tensor, states: Tensor) -> Tensor:
    return critic(torch.cat([actions, states], dim=1))[:, 0]


def train(agent: Agent, steps: int, seed: int) -> np.ndarray:
    """Follow each episode by as many updates as it has steps; return every step's reward."""
    env, rng = reacher(), np.random.default_rng(seed)
    states, after = torch.empty(2, steps, STATES)
    actions, rewards = torch.empty(steps, ACTIONS), torch.empty(steps)
    state, _ = env.reset(seed=seed)
    for t in range(steps):
        action = np.clip(agent.act(state) + EXPLORATION * rng.standard_normal(ACTIONS), -1, 1)
        states[t], actions[t] = state, torch.from_numpy(action)
        state, rewards[t], _, ended, _ = env.step(action)
        after[t] = state
        if ended:
            state, _ = env.reset()
            rows = torch.from_numpy(rng.integers(t + 1, size=EPISODE * MINIBATCH))
            agent.learn(states[rows], actions[rows], rewards[rows], after[rows])
    return rewards.numpy()


def score(policy: Callable[[Tensor], np.ndarray], episodes: int) -> float:
    """The mean reward of an episode without exploration, on the same targets for every policy."""
    env, total = reacher(), 0.0
    for episode in range(episodes):
        state, _ = env.reset(seed=1000 + episode)
        for _ in range(EPISODE):
            state, reward, *_ = env.step(policy(state))
            total += reward
    return total / episodes
