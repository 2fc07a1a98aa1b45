# Batteries, three stations and a squared age together.
defaults:
  - combined
  - _self_

layout_seed: ${seed}
