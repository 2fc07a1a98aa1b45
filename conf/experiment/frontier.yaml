# @package _global_
# How close the schedulers come to the lower bound. Not in the paper.
slots: 20000
# The arms are run in turn. Several values of yours for an arm's key replace that arm's, and a single
# value applies to all the arms.
experiment:
  bound: true
  arms:
    - system.num_devices: 15,50,100,150
    - system.e_max_watts: 0.005,0.01,0.02,0.05,0.1
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      agent: dpds,lyapunov,fpds,npds
