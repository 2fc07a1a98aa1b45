# Three stations with narrow bands. The one in the middle is the nearest to most devices.
defaults:
  - three_stations
  - _self_

layout_seed: ${seed}
