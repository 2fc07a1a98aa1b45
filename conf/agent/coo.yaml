# Computation offloading only: DPDS without the CPU, on twice the budget.
defaults:
  - dpds
  - _self_

name: coo
budget_factor: 2.0
use_cpu: false
