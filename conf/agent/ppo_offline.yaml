# Stable-Baselines3's PPO, trained beforehand on dpds/Device-v0, and frozen. Only its prices of energy
# adapt in a run. Not in the paper. See docs/training.md.
name: ppo_offline
_target_: dpds.agents.device.offline.Offline
budget_factor: 1.0

weights: ppo_16000  # the slots of each system in its training; there are also 250, 1000 and 4000
