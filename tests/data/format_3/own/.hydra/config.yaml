seed: 0
slots: 12
device: cpu
threads: 1
record:
  per_device: false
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
    _target_: dpds.inputs.layout.FileLayout
    path: /nowhere/own/places.csv
    x: auto
    y: auto
    unit: auto
    station_latitude: null
    station_longitude: null
    device: auto
    devices: null
    origin: corner
    header: auto
    decimal: auto
    variable: null
    transpose: false
    strict: true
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
  server:
    _target_: dpds.system.servers.Unlimited
  objective: head_age
  max_senders: null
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
agent:
  name: counting
  budget_factor: 1.0
  _target_: counting.Counting
task: run
import_paths:
- /nowhere/own
- /nowhere
inputs:
  system.layout.path: e4b498b1bbc4906fbfc175444e12af18f5bd365892b6ca3e83fbe139b6e7d44d
class_defaults:
  metrics.aoi_limit: 5.0
  system.objective: head_age
  system.max_senders: null
  system.weights: 1.0
  system.layout.unit: auto
  system.layout.station_latitude: null
  system.layout.station_longitude: null
  system.layout.devices: null
  system.layout.strict: false
  system.link.noise_w_per_hz: null
  system.queue.capacity: null
  system.queue.deadline_slots: null
  system.queue.carry_over: false
code:
  agent: eace19f0833c873b92b91c04a95868b87ad075b85ebd20f323c81361bacdea01
