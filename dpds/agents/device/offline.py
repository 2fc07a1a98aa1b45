"""The baselines that were trained beforehand on dpds/Device-v0, and are frozen in a run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dpds.agents.base import Agent
from dpds.agents.device.view import ACTIONS, HANDLED_BY_DEVICES, DeviceView, require_same_features
from dpds.core.arrays import Floats32
from dpds.core.errors import DpdsError, suggest
from dpds.core.stateful import Stateful
from dpds.system.params import System
from dpds.system.types import Action, State, Step

_WEIGHTS = Path(__file__).with_name("weights")


class Actor(Stateful):
    """The network in a file of examples/train_offline.py. It can be `external`'s `policy`."""

    saved = ("layers", "squashed")

    def __init__(self, path: str | Path) -> None:
        with np.load(path) as file:
            self.features, self.squashed = tuple(file["features"].tolist()), bool(file["squashed"])
            depth = sum(name.startswith("bias_") for name in file)
            self.layers = [
                [file[f"{name}_{k}"].astype(np.float32) for name in ("weight", "bias")]
                for k in range(depth)
            ]

    def __call__(self, values: Floats32) -> Floats32:
        *hidden, last = self.layers
        for weight, bias in hidden:
            values = np.maximum(values @ weight.T + bias, 0)
        weight, bias = last
        outputs = values @ weight.T + bias
        return np.tanh(outputs) if self.squashed else outputs


@dataclass(kw_only=True, eq=False)
class Offline(Agent):
    """`weights` names one of our files. With None, every output is 0, as before any training."""

    weights: str | None

    figures = ("lambda",)
    track = "optimiser"
    pretrained = True
    any_size = True
    handles = HANDLED_BY_DEVICES
    saved = ("view", "network")

    def __post_init__(self) -> None:
        self.view, self.network = DeviceView(self.system, "worth"), None
        if self.weights is not None:
            known = sorted(path.stem for path in _WEIGHTS.glob("*.npz"))
            if self.weights not in known:
                advice = suggest(self.weights, known)
                raise DpdsError(f"agent.weights: there is no {self.weights!r}. {advice}")
            self.network = Actor(_WEIGHTS / f"{self.weights}.npz")
            require_same_features(self.network.features, f"agent.weights: {self.weights}")

    def act(self, state: State) -> Action:
        if self.network is None:
            return self.view.decode(np.zeros((len(state.queue), len(ACTIONS["worth"]))), state)
        return self.view.decode(self.network(self.view.observe(state)), state)

    def learn(self, step: Step) -> tuple[float, ...]:
        return (self.follow(step),)

    def follow(self, step: Step) -> float:
        self.view.follow(step)
        return self.view.mean_price()

    def energy_prices(self) -> Any:
        return self.view.price_rule.values

    def policy_dict(self) -> dict[str, Any]:
        return {"network": self.state_dict()["network"]}

    @classmethod
    def preflight(cls, settings: Mapping[str, Any], system: System, slots: int) -> None:
        cls(system=system, rng=np.random.default_rng(0), **settings)
