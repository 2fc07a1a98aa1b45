# Fading with a line of sight.
defaults:
  - rayleigh
  - _self_

k_factor: 4.0
