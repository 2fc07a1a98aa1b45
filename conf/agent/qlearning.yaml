# Tabular average-cost Q-learning (section IV-C). Its states are coarser than those of pds, as
# each has a value for every action.
defaults:
  - pds
  - _self_

name: qlearning
_target_: dpds.agents.tabular.qlearning.QLearning
bit_levels: 6
age_levels: 20
queue_levels: 10
gain_levels: 5
cpu_levels: 5    # from 0 to f_max
power_levels: 5  # from 0 to P_max
epsilon: 0.1
