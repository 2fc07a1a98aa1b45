# The runs behind the table in docs/worlds.md: python run.py sweep worlds --store
common:
  agent: lyapunov,fixed_value,dpds_shared
  slots: 8000
  seed: 100,101,102
  checkpoint.keep: policy
runs:
  - system: harvesting,three_stations,whole_tasks,sampling,squared_age,stale_gains,server_deadlines,rush_hour
