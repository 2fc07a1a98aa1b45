"""Schedulers. `base.Agent` is all that the runner knows of them."""
