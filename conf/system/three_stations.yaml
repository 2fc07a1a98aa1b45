# Three stations with narrow bands. The one in the middle is the nearest to most devices.
defaults:
  - paper
  - _self_

stations_m: [[50, 50], [10, 20], [90, 80]]
num_devices: 12
bandwidth_hz: 1.5e+6
e_max_watts: 0.05
