"""Train PPO on dpds/Device-v0, and rank it: python examples/train_and_rank.py [STEPS] [SYSTEM]."""

import sys

import gymnasium
import torch
from stable_baselines3 import PPO

import dpds
from dpds.envs.for_sb3 import SB3VecEnv

torch.set_num_threads(1)  # more only slow so small a network
steps = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
ranked_on = sys.argv[2:] or None  # by default, all twelve systems

envs = gymnasium.make_vec("dpds/Device-v0", systems="v2", seeds=[0, 1, 2], relative_reward=True)
settings = {"learning_rate": 1e-3, "gamma": 0.97, "gae_lambda": 0.5, "n_epochs": 5, "n_steps": 32}
noise = {"log_std_init": -1.8}  # PPO's default noise would span the whole box
batch = 8 * envs.num_envs
model = PPO("MlpPolicy", SB3VecEnv(envs), batch_size=batch, policy_kwargs=noise, seed=0, **settings)
model.learn(steps).save("my_ppo.zip")

dpds.benchmark("agent=external", "agent.path=my_ppo.zip", systems=ranked_on)
