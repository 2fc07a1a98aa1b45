# A slot at the age Δ costs exp(rate·Δ).
_target_: dpds.system.penalties.Exponential
rate: 0.3  # per slot
