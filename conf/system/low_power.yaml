# The paper's system on a twentieth of the energy.
defaults:
  - paper
  - _self_

e_max_watts: 0.005
