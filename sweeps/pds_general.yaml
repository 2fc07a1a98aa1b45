# The runs behind docs/learners.md, besides those of the benchmark and of the campaigns worlds,
# hot_cpu and update_or_wait: python run.py sweep pds_general --store
common:
  agent: pds_general,fixed_value
  slots: 16000
  seed: 100,101,102,103,104
  checkpoint.keep: policy
runs:
  # A fifth seed for the benchmark's systems.
  - agent: pds_general,dpds_shared,fixed_value
    system: "v2/scarce_energy,v2/narrow_band,v2/unlike_devices,v2/slow_fading,v2/bursts,v2/classic,\
      v2/two_senders,v2/fresh_samples,v2/sensors,v2/erasures,v2/expiring_tasks,v2/slow_server"
    slots: 8000
    seed: 104
  # Problems with an exact optimum.
  - {system: one_sender, system.num_devices: 3, system.weights: "[4,2,1]", system.link.success: "[0.3,0.6,0.9]"}
  - &penalty
    system: one_sender
    system.num_devices: 2
    system/penalty: power
    system.weights: "[1,6]"
    system.link.success: "[0.9,0.5]"
  - <<: *penalty
    system/penalty: exponential
    system.penalty.rate: 0.3
    system.weights: "[4,1]"
    system.link.success: "[0.6,0.8]"
  - {<<: *penalty, system/penalty: threshold, system.penalty.slots: 4, system.weights: "[1,3]"}
  - {system: one_battery, system.energy.capacity_j: "0.001,0.002,0.005"}
  # The update is sent, and may be lost. At this size it takes 0.999 mJ.
  - system: one_battery
    system.num_devices: 1
    system.cpu_max_hz: 0
    system.tx_power_max_w: 1
    system.path_loss_exponent: 0
    system.channel.k_factor: 1.0e+12
    system.arrivals.size_min_bits: 4650410
    system.arrivals.size_max_bits: 4650410
    system/link: erasure
    system.link.success: 0.7
    system.energy.capacity_j: 0.003
    system.energy.harvest_rate: 0.3
  # Long runs.
  - {agent: pds_general, system: "v2/slow_fading,harvesting", slots: 50000, seed: "range(100,110)"}
