# The suite of `benchmark --suite open` (docs/benchmark.md). v2.yaml explains the keys.
version: 1
rivals: [pds_general, lyapunov, fixed_value]
controls: [fixed_value, random, max_weight_reversed, offline_untrained]
charge_exponent: 4
tuning_seeds: [0, 1, 2]
common:
  slots: 8000
  seed: 100,101,102,103  # tune nothing on these
  checkpoint.keep: policy
systems:
  harvesting: {system: open/harvesting}
  three_stations: {system: open/three_stations}
  whole_tasks: {system: open/whole_tasks}
  server_deadlines: {system: open/server_deadlines}
  solar_sensors: {system: open/solar_sensors}
  combined: {system: open/combined}
  one_battery: {system: open/one_battery}
  squared_classic: {system: open/squared_classic}
