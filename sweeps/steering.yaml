# dpds_steered at the paper's length, frozen and under more load (docs/algorithm.md).
# `standard` has its plain runs on the same seeds.
common:
  agent: dpds_steered
  seed: 0,1,2,3,4
  checkpoint.keep: policy
runs:
  - {agent.critic_lr: 0}
  - {system.num_devices: 20}
  - {system.e_max_watts: 0.05}
