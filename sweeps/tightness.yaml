# The bound beside fpds, for the table in docs/bound.md.
common:
  agent: fpds
  agent.reserve: 0  # it aims at the budget itself, as the bound does
  slots: 20000
  seed: 100,101,102,103,104
  checkpoint.keep: policy
  experiment.bound: true
runs:
  - {system: v1/low_power}
  - {system: v1/dense}
  - {system: v1/heavy_traffic}
  - {system: v1/scarce_power}
  - {system: v1/narrow_band}
  - {system: v1/unlike_devices}
  - {system: v1/scarce_power, system.layout_seed: 1}
