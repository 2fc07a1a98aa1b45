"""The world: parameters, physics, layout, arrivals, channels and the simulator."""
