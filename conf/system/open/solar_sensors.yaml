# Sensors on batteries choose when to take a sample, which costs energy.
defaults:
  - sampling
  - _self_
  - override energy: battery

layout_seed: ${seed}
energy:
  capacity_j: 0.005
  harvest_j: 0.001
  harvest_rate: 0.2
