# The system of the paper's section VI. A key marked [N] takes one number, or a list with one
# for each device.
defaults:
  - layout: random
  - mobility: static
  - arrivals: bernoulli
  - channel: rayleigh
  - link: shannon
  - queue: fcfs
  - server: unlimited
  - energy: budget
  - penalty: linear
  - observation: exact
  - change: none
  - _self_

objective: head_age       # the age to minimise: head_age, or receiver_age
max_senders: null         # the most devices that may send to a station at once; null is no limit
offloading: split         # split lets the CPU and the radio share a task; whole does not
stations_m: null          # [[x, y], ...] in m, each with its own band and server; null is one in the middle
num_devices: 15           # N
slot_s: 0.01              # Δt, seconds
e_max_watts: 0.1          # [N] E_max, the budget for a device's average power, W
budget_multiplier: 1.0    # scales every budget
cpu_max_hz: 2.0e+9        # [N] f_max, Hz
tx_power_max_w: 1.0       # [N] P_max, W
bandwidth_hz: 2.0e+7      # W_max, which the devices at a station share, Hz
noise_w: 1.0e-11          # σ², W; the same for any bandwidth, unless link.noise_w_per_hz is set
cycles_per_bit: 1000      # [N] κ, CPU cycles per bit
chip_efficiency: 1.0e-28  # [N] γ, J per cycle per Hz²
weights: 1.0              # [N] of each device's AoI in the objective; only their ratios count
area_m: 100               # side of the square, m
layout_seed: 41           # seed of the random layout; 41 gives the paper's
gain_at_1m: 1.0e-3        # linear path gain at 1 m
path_loss_exponent: 3.8   # ε
