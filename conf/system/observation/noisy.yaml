# Agents see each gain with an independent normal error in dB.
_target_: dpds.system.observations.Noisy
error_db: 3  # its standard deviation
