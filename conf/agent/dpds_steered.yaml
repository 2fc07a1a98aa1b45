# Algorithm 1 with a value network that steers the actor. Not in the paper; see docs/algorithm.md.
defaults:
  - dpds
  - _self_

name: dpds_steered
_target_: dpds.agents.deep.steered.SteeredDPDS
value: additive            # a sum of one term per device, or the paper's joint network
judge_statistics: running  # of the joint network's batch norm; the additive value has none
train_critic: _delete_     # drops this key of dpds: here the critic is never idle
completion_width: 0.1      # in the actor's update a task ends smoothly, over this many mean sizes
hinge: false
shaping: false
lambda_rule: log           # ln λ moves by lambda_step · (E/E_max - 1); linear is the paper's rule
lambda_step: 0.002
price_floor: 0.03          # the least price of one slot's budget, in slots of AoI
lambda_init: 300
start_cpu_budgets: 1       # the untrained actor's CPU draws at most this many budgets,
start_radio_budgets: 5     # and its radio this many; null: half of f_max, and of P_max
# Half of each limit is 60 budgets of 0.01 W. At 0.1 W the two starts are the same.
band_gain: 6               # one share of the band may be e⁶ times another
last_layer_scale: 0.1
batch_size: 128
