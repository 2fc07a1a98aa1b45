# Each device has only its CPU, on which a sample takes 1 slot or 9. Energy is no limit.
defaults:
  - paper
  - _self_
  - override arrivals: two_sizes

objective: receiver_age
num_devices: 8
cpu_max_hz: 1.0e+9
tx_power_max_w: 0
e_max_watts: 1.0
