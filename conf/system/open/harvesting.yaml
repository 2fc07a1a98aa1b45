# Each device lives on a small battery, which a random harvest fills.
defaults:
  - harvesting
  - _self_

layout_seed: ${seed}
