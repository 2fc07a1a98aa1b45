# The default suite of `benchmark` (docs/benchmark.md). Its results are in sweeps/store. A change
# to a system, the seeds, the length or a reference belongs in a new file with a new version.
version: 2
# The agents on every leaderboard: one of each method, and the main controls.
rivals: [pds_general, dpds_shared, ppo_offline, sac_offline, ppo, fpds, lyapunov, max_weight,
         dpds, dddpg, fixed_value, random, random_actions]
# Near copies of those, and the other controls. They are stored too, and `--rivals all` adds them.
variants: [npds, whittle, max_age, round_robin, dpds_shared_frozen, max_weight_reversed,
           ppo_untrained, npds_untrained, fpds_untrained, dpds_shared_untrained, offline_untrained,
           pds_general_untrained]
# These lack some skill, and a good agent must beat them. They are shown apart, and get no rank.
controls: [fixed_value, random, random_actions, dpds_shared_frozen, max_weight_reversed,
           ppo_untrained, npds_untrained, fpds_untrained, dpds_shared_untrained, offline_untrained,
           pds_general_untrained]
# A run whose worst device uses r > 1 times its budget has its AoI multiplied by r to this power.
charge_exponent: 4
tuning_seeds: [0, 1, 2]
common:
  slots: 8000
  seed: 100,101,102,103  # tune nothing on these
  checkpoint.keep: policy
# Each system's overrides. The files are in conf/system/v2/, and take the layout from the seed.
systems:
  scarce_energy: {system: v2/scarce_energy}
  narrow_band: {system: v2/narrow_band}
  unlike_devices: {system: v2/unlike_devices}
  slow_fading: {system: v2/slow_fading}
  bursts: {system: v2/bursts}
  classic: {system: v2/classic}
  two_senders: {system: v2/two_senders}
  fresh_samples: {system: v2/fresh_samples}
  sensors: {system: v2/sensors}
  erasures: {system: v2/erasures}
  expiring_tasks: {system: v2/expiring_tasks}
  slow_server: {system: v2/slow_server}
# What each system's AoI is compared with, for each seed. An optimum is from dpds.bound.one_sender,
# and a bound from the command `bound`. A record is the charged AoI of the best agent at the release.
references:
  scarce_energy: {kind: bound, aoi: {100: 0.4408, 101: 0.3388, 102: 0.3795, 103: 0.5724}}
  narrow_band: {kind: bound, aoi: {100: 0.7806, 101: 0.4769, 102: 0.5799, 103: 1.1661}}
  unlike_devices: {kind: bound, aoi: {100: 0.2955, 101: 0.2435, 102: 0.2658, 103: 0.3503}}
  slow_fading: {kind: record, aoi: {100: 0.7197, 101: 0.4487, 102: 0.6113, 103: 1.1351}}  # npds
  bursts: {kind: record, aoi: {100: 0.8793, 101: 0.6014, 102: 0.7617, 103: 1.2210}}  # npds
  classic: {kind: optimum, aoi: {100: 4.8694, 101: 4.8694, 102: 4.8694, 103: 4.8694}}
  two_senders: {kind: record, aoi: {100: 0.5293, 101: 0.5401, 102: 0.6161, 103: 0.5096}}  # dpds_shared
  fresh_samples: {kind: record, aoi: {100: 3.7015, 101: 3.5800, 102: 3.5513, 103: 3.6226}}  # dpds_shared
  sensors: {kind: record, aoi: {100: 3.9836, 101: 4.1323, 102: 4.4567, 103: 4.2183}}  # dpds_shared
  erasures: {kind: record, aoi: {100: 1.2741, 101: 0.9520, 102: 1.2697, 103: 1.8358}}  # dpds_shared
  expiring_tasks: {kind: record, aoi: {100: 7.9175, 101: 7.2247, 102: 7.4021, 103: 8.6964}}  # dpds_shared
  slow_server: {kind: record, aoi: {100: 0.3493, 101: 0.3359, 102: 0.3575, 103: 0.3465}}  # dpds_shared
