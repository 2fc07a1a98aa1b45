# The suite of `benchmark --suite open` (docs/benchmark.md). v2.yaml explains the keys.
version: 1
rivals: [pds_general, ppo_offline, sac_offline, lyapunov, max_weight, fixed_value, random]
variants: [max_weight_reversed, offline_untrained]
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
# By value iteration, from docs/generate/optima.py. Elsewhere the reference is the best agent's result.
references:
  one_battery: {kind: optimum, aoi: {100: 8.4901, 101: 8.4901, 102: 8.4901, 103: 8.4901}}
  squared_classic: {kind: optimum, aoi: {100: 13.7371, 101: 13.7371, 102: 13.7371, 103: 13.7371}}
