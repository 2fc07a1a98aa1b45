# Each device lives on a small battery, which a random harvest fills.
defaults:
  - paper
  - _self_
  - override energy: battery

num_devices: 10
energy:
  capacity_j: 0.002
  harvest_j: 0.0005
  harvest_rate: 0.2
