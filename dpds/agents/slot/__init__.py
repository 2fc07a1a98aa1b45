"""The one-slot optimiser that `pds`, `lyapunov` and `fpds` share."""
