# Discounted DDPG.
defaults:
  - addpg
  - _self_

name: dddpg
discount: 0.99
