# For docs/learners.md: python run.py sweep hot_cpu --store --config-dir examples/hot_cpu
common:
  agent: pds_general,fixed_value
  +system/cpu: hot
  slots: 8000
  seed: 100,101,102,103,104
  checkpoint.keep: policy
runs:
  - {system.num_devices: 15}
  - {system.num_devices: 10, system.bandwidth_hz: 2.0e+6}  # so narrow that the CPUs are needed
