# The suite of `benchmark --suite open` (docs/benchmark.md). v2.yaml explains the keys.
version: 1
rivals: [pds_general, ppo_offline, sac_offline, lyapunov, max_weight, fixed_value, random]
variants: [max_weight_reversed, offline_untrained, pds_general_untrained]
controls: [fixed_value, random, max_weight_reversed, offline_untrained, pds_general_untrained]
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
# An optimum is by value iteration, from docs/generate/optima.py.
references:
  harvesting: {kind: record, aoi: {100: 0.3518, 101: 0.3221, 102: 0.3391, 103: 0.4134}}  # pds_general
  three_stations: {kind: record, aoi: {100: 0.4472, 101: 0.3058, 102: 0.3509, 103: 0.3279}}  # fixed_value
  whole_tasks: {kind: record, aoi: {100: 0.8318, 101: 0.5078, 102: 0.6777, 103: 1.2020}}  # pds_general
  server_deadlines: {kind: record, aoi: {100: 4.8222, 101: 4.7959, 102: 4.7962, 103: 4.8424}}  # ppo_offline
  solar_sensors: {kind: record, aoi: {100: 5.5320, 101: 5.1370, 102: 5.2998, 103: 5.9507}}  # pds_general
  combined: {kind: record, aoi: {100: 0.5552, 101: 0.3036, 102: 0.4440, 103: 0.5983}}  # fixed_value
  one_battery: {kind: optimum, aoi: {100: 8.4901, 101: 8.4901, 102: 8.4901, 103: 8.4901}}
  squared_classic: {kind: optimum, aoi: {100: 13.7371, 101: 13.7371, 102: 13.7371, 103: 13.7371}}
