# A slot costs 1 if the age is above this many slots, and else nothing.
_target_: dpds.system.penalties.Threshold
slots: 4
