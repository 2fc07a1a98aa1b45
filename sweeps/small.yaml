# Small systems whose slots npds replays before it is tried on a large one (docs/learners.md).
common:
  agent: npds
  slots: 4000
  seed: 10
runs:
  - {system.num_devices: 20, system.bandwidth_hz: 3.0e+6, system.layout_seed: 2}
  - {system.num_devices: 15, system.e_max_watts: 0.005, system.layout_seed: 3}
  - {system.num_devices: 10, system.e_max_watts: 0.02, system.arrivals.rate: 0.5, system.layout_seed: 4}
  - {system.num_devices: 20, system.bandwidth_hz: 5.0e+6, system.layout_seed: 5}
