# @package _global_
# AoI against the number of devices (section VI-C).
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      agent: dpds,dpl,lpo,coo
      system.num_devices: range(10,21)
