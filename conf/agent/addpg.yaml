# Average-reward DDPG (section V-A), on the same cost as DPDS.
defaults:
  - dpds
  - _self_

name: addpg
_target_: dpds.agents.deep.ddpg.DDPG
discount: null  # per slot; null is the average cost
hidden_units: 256
buffer_size: 1000000
beta: 0.01
exploration: 0.1
judge_statistics: running  # on batch statistics a DDPG actor cannot learn at all
lambda_init: 10000
lambda_step: 0
