# A task is born where the action's `sample` is 1. It needs system.objective=receiver_age.
_target_: dpds.system.arrivals.AtWill
sample_energy_j: 0    # what making a task takes, J
size_min_bits: 20000  # [N] sizes are uniform, and unknown until the task is made
size_max_bits: 50000  # [N]
