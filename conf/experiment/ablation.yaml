# @package _global_
# DPDS with and without the hinge and the shaping of section V-C1. Not in the paper.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      agent.hinge: true,false
      agent.shaping: true,false
