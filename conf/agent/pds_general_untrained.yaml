# A control for the benchmark: pds_general that never learns. Its prices of energy still adapt.
defaults:
  - pds_general
  - _self_

name: pds_general_untrained
learning_rate: 0
