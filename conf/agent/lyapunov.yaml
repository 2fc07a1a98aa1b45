# Drift-plus-penalty, with no training. Not in the paper. See docs/baselines.md.
name: lyapunov
_target_: dpds.agents.lyapunov.Lyapunov
budget_factor: 1.0

# Of the values from 50 to 1,600 that we tried, 1,600 gave the lowest AoI. Near overload it needs
# over 20,000 slots to settle. null puts BudgetController in the place of the virtual queues.
v: 1600            # V: a larger one lowers the AoI, and takes longer to settle on the budget
price_floor: 0.01  # the least price of one slot's budget, in slots of AoI; saves spare energy
levels: 12         # choices of how much of the head task to serve, besides none
swaps: true        # the slot optimiser also tries other choices of one or two devices
