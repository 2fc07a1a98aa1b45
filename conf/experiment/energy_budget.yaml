# @package _global_
# AoI against the energy budget (section VI-D).
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      agent: dpds,dpl,lpo,coo
      system.budget_multiplier: 1.0,1.1,1.2,1.3,1.4,1.5,1.6,1.7,1.8,1.9,2.0
