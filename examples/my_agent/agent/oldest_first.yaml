_target_: oldest_first.OldestFirst
tx_power_w: 0.3
cpu_hz: 0.9e+9
