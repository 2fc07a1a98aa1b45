"""Factored post-decision-state learning: one small value table per device."""
