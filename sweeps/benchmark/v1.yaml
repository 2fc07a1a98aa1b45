# The suite of `benchmark --suite v1` (docs/benchmark.md). Its results are in sweeps/store.
# A change to a system, the seeds or the length belongs in a new file with a new version.
version: 1
rivals: [npds, fpds, lyapunov, whittle, max_weight, max_age, round_robin, random, ppo, dpds_steered,
  dpds, pds]
controls: [random]
common:
  slots: 20000
  seed: 100,101,102,103,104  # tune nothing on these
  checkpoint.keep: policy
# Each is the paper's system with these overrides. A list is repeated to cover the devices.
# conf/system/v1/ offers the same systems to the other commands.
systems:
  light_load: {experiment.bound: true}
  low_power: {system.e_max_watts: 0.01, experiment.bound: true}
  scarce_power: {system.e_max_watts: 0.005, experiment.bound: true}
  dense: {system.num_devices: 100, experiment.bound: true}
  narrow_band:
    system.num_devices: 20
    system.bandwidth_hz: 4.0e+6
    system.e_max_watts: 0.05
    system/channel: rician
    experiment.bound: true
  heavy_traffic: {system.e_max_watts: 0.02, system.arrivals.rate: 0.5, experiment.bound: true}
  bursts: {system.e_max_watts: 0.01, system/arrivals: bursty}
  slow_fading: {system.e_max_watts: 0.01, system/channel: correlated}
  unlike_devices:
    system.num_devices: 12
    system.bandwidth_hz: 5.0e+6
    system.weights: [8, 1, 2, 1]
    system.e_max_watts: [0.01, 0.02, 0.04]
    system.arrivals.rate: [0.2, 0.4]
    system.arrivals.size_max_bits: [50000, 30000, 80000]
    system.cycles_per_bit: [1000, 500, 1500, 1000, 500, 1500]
    experiment.bound: true
  mobility:
    system.e_max_watts: 0.005
    system/mobility: waypoint
    system.mobility.speed_mps: 5
