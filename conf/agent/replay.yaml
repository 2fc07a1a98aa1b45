# Plays a schedule from a file; see docs/data.md.
name: replay
_target_: dpds.agents.replay.Replay
budget_factor: 1.0  # scales the budgets that the run is judged against
path: ???           # a table of slot, device, cpu_hz, tx_power_w and bandwidth_hz
decimal: auto       # point or comma: the decimal mark
