# From one slot on, some keys of the system have other values. null leaves a key as it is.
slot: ???
rate: null          # [N] the new system.arrivals.rate; the tasks are then drawn afresh
bandwidth_hz: null  # the new system.bandwidth_hz
e_max_watts: null   # [N] the new system.e_max_watts
