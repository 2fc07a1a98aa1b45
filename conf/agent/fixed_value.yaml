# A control for the learners: a fixed formula for the cost of what is left of a task. It learns only
# prices. Its constants were chosen on the benchmark's own systems. See docs/baselines.md.
name: fixed_value
_target_: dpds.agents.fixed_value.FixedValue
budget_factor: 1.0

swaps: true  # the slot optimiser also tries other choices of single devices and pairs
