# Lone devices that always have a fresh update, which takes 1 mJ of a battery. It has an exact optimum.
defaults:
  - paper
  - override queue: preempt
  - override energy: battery
  - _self_

objective: receiver_age
num_devices: 8  # they share nothing, and so are eight samples of one problem
cpu_max_hz: 1.0e+9
tx_power_max_w: 0
arrivals:
  rate: 1.0
  size_min_bits: 10000
  size_max_bits: 10000
energy:
  capacity_j: 0.005
  harvest_j: 0.001
  harvest_rate: 0.1
