# A task that is not delivered within 4 slots is dropped, also while it waits at a busy server.
defaults:
  - server_deadlines
  - _self_

layout_seed: ${seed}
