# A task is computed wholly on its device, or wholly at the station, and the band is narrow.
defaults:
  - paper
  - _self_
  - override channel: rician

offloading: whole
num_devices: 10
bandwidth_hz: 3.0e+6
e_max_watts: 0.05
