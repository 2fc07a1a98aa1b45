# A control for the benchmark: dpds_shared with its value frozen at good constants. Its actor and its
# prices of energy still learn. The constants are the geometric means of the factors that it learnt
# on v2/narrow_band. On the tuning seeds they beat the median and the mean of all twelve systems' sets.
defaults:
  - dpds_shared
  - _self_

name: dpds_shared_frozen
critic_lr: 0
first_factors: [1.3, 1.2, 1.1, 5.0, 2.0, 0.41, 1.6, 0.59, 0.042, 2.0, 0.59, 0.15]
