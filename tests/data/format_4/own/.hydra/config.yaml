seed: 0
slots: 12
device: cpu
threads: 1
record:
  per_device: true
  tensorboard: false
metrics:
  aoi_limit: 5.0
checkpoint:
  every: null
  keep: all
experiment:
  name: null
system:
  layout:
    _target_: dpds.system.layout.RandomLayout
  mobility: {}
  arrivals:
    _target_: dpds.system.arrivals.Bernoulli
    rate: 0.3
    size_min_bits: 20000.0
    size_max_bits: 50000.0
  channel:
    _target_: dpds.system.channels.Fading
    k_factor: 0.0
    correlation: 0.0
  link:
    _target_: dpds.system.links.Shannon
    noise_w_per_hz: null
  queue:
    _target_: dpds.system.disciplines.Fcfs
    capacity: null
    deadline_slots: null
    carry_over: false
    deadline_at_server: false
  server:
    _target_: dpds.system.servers.Unlimited
  energy: {}
  penalty: {}
  observation: {}
  change: {}
  objective: head_age
  max_senders: null
  offloading: split
  stations_m: null
  num_devices: 2
  slot_s: 0.01
  e_max_watts: 0.1
  budget_multiplier: 1.0
  cpu_max_hz: 2000000000.0
  tx_power_max_w: 1.0
  bandwidth_hz: 20000000.0
  noise_w: 1.0e-11
  cycles_per_bit: 1000.0
  chip_efficiency: 1.0e-28
  weights: 1.0
  area_m: 100
  layout_seed: 41
  gain_at_1m: 0.001
  path_loss_exponent: 3.8
  cpu:
    _target_: hot_cpu.HotCpu
    kelvin_per_j: 3000.0
    cooling: 0.05
    limit_k: 40.0
    throttled_hz: 300000000.0
agent:
  name: lyapunov
  budget_factor: 1.0
  _target_: dpds.agents.lyapunov.Lyapunov
  v: 1600.0
  price_floor: 0.01
  levels: 12
task: run
import_paths:
- /nowhere/own
- /nowhere
inputs: {}
code:
  system.cpu: c291756aa0e7d7b678936ab6d8a2ab683527f082ced6203081a529b14d3ad2bf
