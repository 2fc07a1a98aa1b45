# Agents see the gains of this many slots ago. Use it with system/channel=correlated.
_target_: dpds.system.observations.Delayed
slots: 2
