"""Post-decision-state learning for any world, on the general planner."""
