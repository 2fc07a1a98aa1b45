# A slot at the age Δ costs Δ to this power.
_target_: dpds.system.penalties.Power
exponent: 2
