# Lone devices whose update takes 1 mJ, of a battery that holds two. It has an exact optimum.
defaults:
  - one_battery
  - _self_

energy:
  capacity_j: 0.002
