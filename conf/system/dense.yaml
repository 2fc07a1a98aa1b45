# The paper's system with so many devices that bandwidth is scarce.
defaults:
  - paper
  - _self_

num_devices: 100
