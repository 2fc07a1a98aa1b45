# Rayleigh fading that changes slowly (first-order Gauss-Markov).
defaults:
  - rayleigh
  - _self_

correlation: 0.95
