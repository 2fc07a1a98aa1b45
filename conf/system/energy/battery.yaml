# A battery in the place of the budget. It starts empty. A device whose action would take more than
# it holds does nothing in that slot.
_target_: dpds.system.energy.RandomHarvest
capacity_j: 0.02   # [N] J
harvest_j: 0.002   # [N] J. It comes at the end of a slot, and what does not fit is lost
harvest_rate: 0.5  # [N] the chance of a harvest in each slot
