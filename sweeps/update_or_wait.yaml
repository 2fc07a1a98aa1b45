# For docs/learners.md:
#   python run.py sweep update_or_wait --store --config-dir examples/update_or_wait
common:
  slots: 16000
  seed: 100,101,102,103,104
  checkpoint.keep: policy
runs:
  - {agent: "pds_general,fixed_value", system: update_or_wait}
