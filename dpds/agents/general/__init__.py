"""A planner for any world: it knows a slot only through trials."""
