# The runs behind docs/learners.md, besides the benchmark's and the transfer's:
#   python run.py sweep dpds_shared --store --config-dir examples/my_link
common:
  agent: dpds_shared
  slots: 20000
  seed: 100,101,102,103,104
  checkpoint.keep: policy
  agent.reserve: 0
runs:
  # The suite v1.
  - agent: dpds_shared,fpds
    system: "v1/light_load,v1/low_power,v1/scarce_power,v1/dense,v1/narrow_band,v1/heavy_traffic,\
      v1/bursts,v1/slow_fading,v1/unlike_devices,v1/mobility"
  # Each network frozen.
  - {system: "v1/scarce_power,v1/narrow_band", agent.critic_lr: 0}
  - {system: "v1/scarce_power,v1/narrow_band", agent.actor_lr: 0}
  # The value frozen at constants that were read off a value trained on the same system.
  - system: v1/scarce_power
    agent.critic_lr: 0
    agent.first_factors: "[1.4,1.4,0.11,1.2,0.57,0.15,0.13,0.051,0.028,1.7,0.5,0.054]"
  - system: v1/narrow_band
    agent.critic_lr: 0
    agent.first_factors: "[1.2,1.3,2.3,7.9,2.7,0.074,4.6,1.9,0.0088,3.6,0.88,0.021]"
  # The classic problem, whose optimum is known.
  - {system: one_sender, system.weights: "[4,2,1]", system.link.success: "[0.3,0.6,0.9]", system.num_devices: 3}
  # Two worlds that the benchmark lacks, at its length.
  - agent: dpds_shared,lyapunov,max_weight
    system: v2/narrow_band
    system.link.noise_w_per_hz: 5.0e-18
    slots: 8000
  - agent: dpds_shared,lyapunov,max_weight
    system: v2/sensors
    system/queue: block
    slots: 8000
  # A user's link, with tasks that are short packets. A task takes as many cycles as before.
  - &short_packets
    agent: dpds_shared,fpds
    system: v2/narrow_band
    system/link: short_packet
    system.bandwidth_hz: 5.0e+4
    system.arrivals.size_min_bits: 400
    system.arrivals.size_max_bits: 1000
    system.cycles_per_bit: 50000
    slots: 8000
  - {<<: *short_packets, agent: dpds_shared, agent.actor_lr: 0, agent.critic_lr: 0}
  # Each design choice undone.
  - {system: v1/narrow_band, agent.undecided: 0}
  - {system: v1/narrow_band, agent.prices: 3}
  - {system: v1/narrow_band, agent.use_surroundings: false}
  - {system: v1/narrow_band, agent.charge_rent: false}
  # Long runs on scarce energy.
  - {system: v1/scarce_power, slots: 100000, seed: "range(100,110)"}
  # What the transfer is compared with.
  - {agent: fpds, system.num_devices: 150, system.layout_seed: 1000, slots: 10000}
