# A control for ppo_offline and sac_offline: every output is 0, as at the start of their training.
defaults:
  - ppo_offline
  - _self_

name: offline_untrained
weights: null
