# Delay-based PDS learning: DPDS that minimises the tasks' latency.
defaults:
  - dpds
  - _self_

name: dpl
objective: delay
