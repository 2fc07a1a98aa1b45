# A task is computed wholly on its device, or wholly at the station, and the band is narrow.
defaults:
  - whole_tasks
  - _self_

layout_seed: ${seed}
