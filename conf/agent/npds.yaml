# Neural post-decision-state learning: one value network for all devices. Not in the paper.
name: npds
_target_: dpds.agents.npds.agent.NeuralPDS
budget_factor: 1.0

hidden_units: 64      # in each of the two hidden layers
batch_size: 128       # head tasks per update
update_every: 8       # slots between two updates; fewer at the start
learning_rate: 0.002  # Adam's; 0 freezes the network
omega: 0.1            # ω, how fast the target network follows; the agent acts on that one
memory_size: 200000   # device-slots that are replayed
experience: null      # other npds runs' checkpoints, such as 'small/*/checkpoint.npz': replayed too
swaps: true           # the optimiser also tries other choices of one or two devices

# The prices of energy, as in fpds.yaml.
lambda_init: 0
price_floor: 0.01
price_gain: 35
price_credit: 32
price_step: 0.002
overdraft: 0.016
reserve: 3
