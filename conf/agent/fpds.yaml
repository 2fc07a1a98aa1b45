# Factored post-decision-state learning. Not in the paper.
name: fpds
_target_: dpds.agents.fpds.agent.FactoredPDS
budget_factor: 1.0

# A table has (bit_levels + 1) × 12 × 8 points: bits left, ages up to 80, and queues up to 56.
bit_levels: 32        # grid steps from no bits to the largest task seen
start: age            # the values start at the head task's age (age), or at 0 (zero)
train_values: true    # false keeps the values at their start, as a control
beta: 0.02            # the values' step is 1/√(updates), but at least this
update_every: 4       # slots between two updates of a device's values; the devices take turns
memory_slots: 1000    # the arrival rate is averaged over this many slots, sizes over as many tasks
swaps: true           # the optimiser also tries other choices of one or two devices: those
                      # at μ/5 and at 5μ, in at most 40 trials
lambda_init: 0        # λ at the start, slots of AoI per joule; it is soon forgotten
price_floor: 0.01     # the least price of one slot's budget, in slots of AoI; saves spare energy
price_gain: 35        # the step of ln λ is price_gain / t, at most 0.1 ...
price_credit: 32      # ... until slot 5,000 at most 2 / (this + budgets borrowed), unless null ...
price_step: 0.002     # ... but at least this
# With price_credit null the budget holds sooner, but a task may wait for 100 slots or more.
# λ soars as a device's overspending in the latest half of the slots nears this share of the budget
# for those slots, or for 10,000 if that is more. It is laxer before slot 5,000. null: never.
overdraft: 0.016
reserve: 3            # a device aims so many swings of 100 slots' spending under its budget
