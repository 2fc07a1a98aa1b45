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
    _target_: dpds.system.arrivals.AtWill
    sample_energy_j: 0.0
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
    _target_: dpds.system.servers.Shared
    cpu_hz: 2000000000.0
  energy:
    _target_: dpds.system.energy.RandomHarvest
    capacity_j: 0.02
    harvest_j: 0.002
    harvest_rate: 0.5
  penalty:
    _target_: dpds.system.penalties.Power
    exponent: 2.0
  observation:
    _target_: dpds.system.observations.Delayed
    slots: 2
  change:
    slot: 6
    rate: null
    bandwidth_hz: 5000000.0
    e_max_watts: null
  objective: receiver_age
  max_senders: null
  offloading: whole
  stations_m:
  - - 25.0
    - 50.0
  - - 75.0
    - 50.0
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
  name: fixed_value
  budget_factor: 1.0
  _target_: dpds.agents.fixed_value.FixedValue
  swaps: true
task: run
import_paths:
- /nowhere
inputs: {}
