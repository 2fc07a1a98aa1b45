# A policy that was trained outside dpds, on one of its environments; see docs/training.md.
name: external
_target_: dpds.agents.external.External
budget_factor: 1.0   # scales the budgets that the run is judged against
path: null           # a model of Stable-Baselines3, or the file that `policy` loads
statistics: null     # for a model that was trained under VecNormalize: the file that it saved
policy: null         # module.function, from an observation to an action; with `path`, its loader
observation: scaled  # scaled or raw, as in training
per_device: false    # true for a policy of the PettingZoo environment
trust_features: false  # true accepts a model whose file does not name its features
action: null         # worth or raw, if `policy` is one of dpds/Device-v0; a model says that itself
