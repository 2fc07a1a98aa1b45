# The same as ppo_offline, trained by Stable-Baselines3's SAC.
defaults:
  - ppo_offline
  - _self_

name: sac_offline
weights: sac_16000
