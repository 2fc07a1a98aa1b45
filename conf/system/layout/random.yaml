# Whole-metre positions, drawn from system.layout_seed.
_target_: dpds.system.layout.RandomLayout
