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
  name: addpg
  budget_factor: 1.0
  _target_: dpds.agents.deep.ddpg.DDPG
  backend: auto
  blas: auto
  device: cpu
  hidden_units: 4
  batch_size: 4
  buffer_size: 20
  actor_lr: 0.0001
  critic_lr: 0.001
  omega: 0.001
  beta: 0.01
  exploration: 0.5
  judge_statistics: running
  norm_momentum: 0.01
  last_layer_scale: 0.01
  band_gain: 1.0
  scale_inputs: true
  lambda_init: 10000.0
  lambda_step: 0.0
  lambda_max: 100000.0
  objective: aoi
  hinge: true
  shaping: true
  use_cpu: true
  use_radio: true
  discount: null
  average_critic: target
  critic_norm: false
  cost_scale: 0.01
  logit_penalty: 0.01
  exploration_unit: budget
  exploration_slots: 500
task: run
import_paths:
- /nowhere
inputs: {}
class_defaults:
  metrics.aoi_limit: 5.0
  system.objective: head_age
  system.max_senders: null
  system.weights: 1.0
  system.link.noise_w_per_hz: null
  system.queue.capacity: null
  system.queue.deadline_slots: null
  system.queue.carry_over: false
  agent.norm_momentum: 0.01
  agent.last_layer_scale: 1.0
  agent.band_gain: 1.0
  agent.scale_inputs: true
  agent.average_critic: trained
  agent.critic_norm: true
  agent.cost_scale: 1.0
  agent.logit_penalty: 0.0
  agent.exploration_unit: limit
  agent.exploration_slots: null
