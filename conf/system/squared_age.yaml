# A slot costs the square of the age, and energy is so scarce that devices must wait.
defaults:
  - paper
  - _self_
  - override penalty: power

num_devices: 10
e_max_watts: 0.0035
