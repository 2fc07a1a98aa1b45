# @package _global_
# The two DDPGs, for ten times as long (section VI-B).
slots: 1000000
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      agent: addpg,dddpg
