_target_: hot_cpu.HotCpu
kelvin_per_j: 3000   # how much a joule in the CPU heats it
cooling: 0.05        # the share of its heat that it loses in a slot
limit_k: 40          # above this, its speed is cut to
throttled_hz: 3.0e+8
