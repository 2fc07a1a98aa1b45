# Max-Weight, from Kadota et al., IEEE/ACM Trans. Networking 26(6), 2018. See docs/baselines.md.
# The other classic policies take these keys from here.
name: max_weight
_target_: dpds.agents.classic.policies.MaxWeight
budget_factor: 1.0

overbooking: 5      # senders per slot, over the tasks that the band carries at the budget's power
most_senders: null  # a cap on the senders per slot; 1 is the source's single channel
reverse: false      # true serves the lowest priority first, as a control
v: null             # null prices energy by BudgetController, and a number as in lyapunov.yaml
price_floor: 0.01   # the least price of one slot's budget, in slots of AoI; saves spare energy
levels: 12          # choices of how much of the head task to serve, besides none
swaps: true         # the slot optimiser also tries other choices of one or two devices
