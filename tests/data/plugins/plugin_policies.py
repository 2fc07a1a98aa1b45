"""Policies for agent=external."""

import pickle
from pathlib import Path

import numpy as np
import torch


def eager(observation):
    parts = observation.reshape(4, -1)
    return np.tanh(np.concatenate([parts[1] - 0.5, parts[0] - 2, parts[2] * parts[3]]))


def eager_devices(observations):
    return {name: eager(own) for name, own in observations.items()}


CALLS = 0


def counting(observation):
    global CALLS
    CALLS += 1
    return eager(observation) - CALLS / 30


class Moody:
    """Has memory, a generator of its own, and draws from torch's too."""

    def __init__(self):
        self.mood, self.rng = 0.0, np.random.default_rng(1)

    def __call__(self, observation):
        self.mood = 0.9 * self.mood + 0.1 * (self.rng.normal() + torch.randn(()).item())
        return eager(observation) + self.mood


moody = Moody()


class Listed(Moody):
    """Holds something that no checkpoint can, and names what changes."""

    saved = ("mood",)

    def __init__(self):
        super().__init__()
        self.session = object()


class Network(torch.nn.Module):
    saved = ("mood",)
    mood = 0.0

    def forward(self, observation):
        self.mood += 0.02
        return eager(observation) - self.mood


class Misspelt(Moody):
    saved = ("mod",)


class Normalising:
    """A model of Stable-Baselines3 with its statistics, and a memory."""

    def __init__(self, path):
        from stable_baselines3 import A2C

        self.model, self.calls = A2C.load(path), 0
        self.statistics = pickle.loads(Path(path).with_suffix(".pkl").read_bytes())

    def __call__(self, observation):
        self.calls += 1
        seen = self.statistics.normalize_obs(observation)
        return self.model.predict(seen, deterministic=True)[0] - self.calls / 50


def linear(path):
    matrix = np.load(path)
    return lambda observation: matrix @ observation


def pair(observation):
    return np.zeros(6)
