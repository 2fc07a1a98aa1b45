# The runs behind a table in docs/learners.md: python run.py sweep worlds --store
common:
  agent: pds_general,fixed_value,lyapunov,dpds_shared
  slots: 8000
  seed: 100,101,102,103,104
  system.layout_seed: ${seed}  # as in the benchmark's suite `open`, which shares these runs
  checkpoint.keep: policy
runs:
  - system: harvesting,three_stations,whole_tasks,sampling,squared_age,stale_gains,server_deadlines,rush_hour,combined
