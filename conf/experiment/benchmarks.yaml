# @package _global_
# DPDS against the paper's benchmarks (section VI-B).
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      agent: dpds,dpl,lpo,coo
