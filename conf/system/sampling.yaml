# Sensors choose when to take a sample, which costs energy, and share a narrow band.
defaults:
  - paper
  - _self_
  - override arrivals: at_will
  - override queue: preempt

objective: receiver_age
num_devices: 10
bandwidth_hz: 2.0e+6
e_max_watts: 0.02
arrivals:
  sample_energy_j: 0.0005
