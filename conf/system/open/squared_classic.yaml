# One of two devices may send, and a slot costs the square of the age. It has an exact optimum.
defaults:
  - one_sender
  - _self_
  - override penalty: power

num_devices: 2
weights: [1, 6]
link:
  success: [0.9, 0.5]
