# @package _global_
# DPDS from four starting values of λ (section VI-A).
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      agent.lambda_init: 0,1000,5000,10000
