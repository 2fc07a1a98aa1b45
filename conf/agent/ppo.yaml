# PPO (Schulman et al., arXiv:1707.06347) with a Lagrangian energy constraint, and one policy for
# all devices. Not in the paper. See docs/baselines.md.
name: ppo
_target_: dpds.agents.ppo.agent.PPO
budget_factor: 1.0

hidden_units: 32    # in each of the two layers of the policy and of the critic
rollout_slots: 64   # slots between updates; each slot gives a sample per device
epochs: 3           # passes over a rollout
minibatches: 1      # steps in a pass
lr: 0.01            # Adam's step at the start; 0 turns learning off
lr_halved_at: 2000  # the step is lr / (1 + slot / this)
discount: 0.99      # a lower one makes it pay to put off a costly task
gae_lambda: 0.8     # 0 trusts the critic after one slot, and 1 only at the end of the rollout
clip: 0.2           # how far from 1 the ratio of new to old probability is rewarded
noise_init: 0.3     # the standard deviation of the logarithm of each offer; it is then learnt
levels: 6           # choices of how much of the head task to serve, besides none
swaps: true         # the slot optimiser also tries other choices of one or two devices
patience_slots: 80  # a slot at the age a costs a·(1 + a / this)

# The prices of energy, as in fpds.yaml. Large early steps would unsettle the learning.
lambda_init: 300
price_floor: 0.01
price_gain: 15
price_credit: 32
price_step: 0.004
overdraft: 0.016
reserve: 3
