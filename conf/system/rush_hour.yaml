# In slot 4,000 the load doubles. Give the run at least 8,000 slots.
defaults:
  - paper
  - _self_
  - override change: step

num_devices: 10
e_max_watts: 0.008
arrivals:
  rate: 0.2
change:
  slot: 4000
  rate: 0.4
