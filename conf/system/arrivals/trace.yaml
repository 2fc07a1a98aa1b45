# Tasks from a file; see docs/data.md. The tasks of one device in one slot merge.
_target_: dpds.system.traces.arrivals.TraceArrivals
path: ???           # a text table, or a matrix in .npy or .mat
# A column is a name, a pattern such as 'RSSI_*', or a position from 0.
time: auto          # null: each row is a slot
device: auto        # null: a wide table, or rows to deal out over the devices
value: auto         # one column, or a pattern or a list with a column per device
unit: auto          # bits, bytes, or the number of bits in one unit; auto: from the name
time_unit: auto     # slots, ns, us, ms, s, min, h or days; dates need none
date_format: null   # a strptime format, for dates that are ambiguous
time_scale: 1.0     # multiplies the times: 0.1 plays the file ten times as fast
origin: auto        # slot 0 is at time zero, or the first time; auto: zero only for slots
loop: false         # repeat a trace that is shorter than the run
header: auto        # true or false: whether a text table has a row of names
decimal: auto       # point or comma: the decimal mark
variable: null      # the matrix to read from a .mat file that has several
transpose: false    # true if a .npy or .mat matrix has a row per device
