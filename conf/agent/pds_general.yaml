# Post-decision-state learning for any world: the general planner, with a learnt value. Not in the
# paper. See docs/learners.md.
name: pds_general
_target_: dpds.agents.pds_general.agent.GeneralPDS
budget_factor: 1.0

hidden_units: 32      # in the network's one hidden layer
batch_size: 150       # device-slots per update, each with two shadows
memory_size: 40000    # device-slots that are replayed
update_every: 48      # slots between two updates; fewer at the start
learning_rate: 0.012  # Adam's first, which falls to a tenth; 0 keeps the value at its rough start
omega: 0.15           # ω, how fast the averaged weights follow; the agent acts on those

# The prices of energy, as in fpds.yaml. A battery needs none.
lambda_init: 0
price_floor: 0.01
price_gain: 35
price_credit: 32
price_step: 0.002
overdraft: 0.016
reserve: 3
