"""Make the weights of ppo_offline or sac_offline with Stable-Baselines3. See docs/training.md.

python examples/train_offline.py ppo 16000 ppo_16000.npz [--device cuda] [gamma=0.9 ...]

To run such a file, give these overrides:
agent=external agent.action=worth agent.path=FILE agent.policy=dpds.agents.device.offline.Actor
"""

import argparse
import ast
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO, SAC

import dpds  # noqa: F401  (registers the environment)
from dpds.envs.for_sb3 import SB3VecEnv

SUITES, TUNING_SEEDS = ["v2", "open"], [0, 1, 2]
NETWORK = {"net_arch": [128, 128], "activation_fn": torch.nn.ReLU}
SETTINGS: dict[str, dict[str, Any]] = {
    "ppo": {
        "learning_rate": 1e-3,
        "gamma": 0.97,
        "gae_lambda": 0.5,
        "n_steps": 32,
        "batch_size": 1520,
        "n_epochs": 5,
        "log_std_init": -1.8,
    },
    "sac": {
        "learning_rate": 3e-3,
        "gamma": 0.95,
        "batch_size": 2048,
        "gradient_steps": 2,
        "tau": 0.02,
        "ent_coef": "auto_0.02",
        "target_entropy": -3.0,
        "learning_starts": 4000,
    },
}


def train(method: str, slots: int, settings: dict[str, Any], seed: int, device: str) -> PPO | SAC:
    """For so many slots of each system. The learning rate falls evenly to 0."""
    envs = gymnasium.make_vec(
        "dpds/Device-v0", systems=SUITES, seeds=TUNING_SEEDS, relative_reward=True
    )
    first_rate, network = settings.pop("learning_rate"), dict(NETWORK)
    if method == "ppo":
        network["log_std_init"] = settings.pop("log_std_init")
    model = {"ppo": PPO, "sac": SAC}[method](
        "MlpPolicy",
        SB3VecEnv(envs),
        learning_rate=lambda left: first_rate * max(left, 0.0),
        policy_kwargs=network,
        seed=seed,
        device=device,
        **settings,
    )
    return model.learn(slots * envs.num_envs)


def save(model: PPO | SAC, path: Path) -> None:
    """The actor alone, in the form that dpds.agents.device.offline reads."""
    if isinstance(model, SAC):
        layers = [*model.actor.latent_pi[::2], model.actor.mu]
    else:
        layers = [*model.policy.mlp_extractor.policy_net[::2], model.policy.action_net]
    arrays = {
        f"{name}_{k}": values.detach().cpu().numpy().astype(np.float16)
        for k, layer in enumerate(layers)
        for name, values in layer.named_parameters()
    }
    features = model.observation_space.features
    with path.open("xb") as file:
        np.savez_compressed(file, features=features, squashed=isinstance(model, SAC), **arrays)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=SETTINGS)
    parser.add_argument("slots", type=int, help="of each system")
    parser.add_argument("out", type=Path)
    parser.add_argument("settings", nargs="*", metavar="KEY=VALUE")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--device", default="cpu")
    args = parser.parse_intermixed_args()
    if args.out.exists() or not args.out.parent.is_dir():
        parser.error(f"{args.out} must be a new file, in a folder that exists")
    torch.set_num_threads(1)
    changes = (text.partition("=")[::2] for text in args.settings)
    settings = SETTINGS[args.method] | {key: ast.literal_eval(value) for key, value in changes}
    save(train(args.method, args.slots, settings, args.seed, args.device), args.out)


if __name__ == "__main__":
    main()
