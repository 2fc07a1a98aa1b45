# Batteries, three stations and a squared age together.
defaults:
  - harvesting
  - _self_
  - override penalty: power

stations_m: [[50, 50], [10, 20], [90, 80]]
bandwidth_hz: 1.0e+7
