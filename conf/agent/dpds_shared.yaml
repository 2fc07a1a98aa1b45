# Learnt bids with market clearing: DPDS with one actor and one value for all devices, and a search
# over prices and sets of senders. Not in the paper.
name: dpds_shared
_target_: dpds.agents.shared.agent.SharedDPDS
budget_factor: 1.0

hidden_units: 32        # in each hidden layer of both networks
prices: 12              # K, the prices of the band at which the actor is asked in a slot
undecided: 4            # so many devices, the closest calls, are tried both sending and silent
use_surroundings: true  # false gives every device the same value, whatever its λ and its channel
charge_rent: true       # the value counts the band, the place and the server that a device takes
batch_size: 900         # device-slots per update
memory_size: 60000      # device-slots that are replayed
update_every: 64        # slots between two updates; fewer at the start
actor_lr: 0.015         # Adam's first learning rates, which fall to a tenth; 0 freezes the actor
critic_lr: 0.012        # 0 freezes the value
omega: 0.3              # ω, how fast the target weights follow; the agent acts on those
first_factors: null     # the twelve factors of the value's D at the start; null is a rough guess

# The prices of energy, as in fpds.yaml.
lambda_init: 0
price_floor: 0.01
price_gain: 35
price_credit: 32
price_step: 0.002
overdraft: 0.016
reserve: 3
