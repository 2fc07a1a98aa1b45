# Agents see the gains of two slots ago, on a channel that changes slowly.
defaults:
  - paper
  - _self_
  - override channel: correlated
  - override observation: delayed

num_devices: 10
e_max_watts: 0.01
