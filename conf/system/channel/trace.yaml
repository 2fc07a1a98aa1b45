# Channel gains from a file; see docs/data.md. A gap holds the last value.
_target_: dpds.inputs.channel.TraceChannel
path: ???           # a text table, .xlsx, .npy or .mat; or a file per device: 'ue*.csv'
# A column is a name, a pattern such as 'RSSI_*', or a position from 0.
time: auto          # null: each row is a slot
device: auto        # null: a wide table, or rows to deal out over the devices
devices: null       # the ids to keep, such as [3,7]; null: all
value: auto         # one column, or a pattern or a list with a column per device
unit: auto          # linear, db, loss_db, dbm (RSSI), snr or snr_db; auto: by name, else linear
tx_power_dbm: null  # the power at which the RSSI or SNR was measured, dBm; not needed with rescale
rescale: false      # scale each device's mean gain to the path loss of its position
missing: null       # cells that stand for no reading, such as ['-',0]
time_unit: auto     # slots, ns, us, ms, s, min, h or days; dates need none
date_format: null   # a strptime format, for dates that are ambiguous
time_scale: 1.0     # multiplies the times: 0.1 plays the file ten times as fast
origin: auto        # slot 0 is at time zero, the first time, or each file's; auto: zero for slots
start_s: 0.0        # begin this many of the file's seconds after the origin
loop: false         # repeat a trace that is shorter than the run
header: auto        # true or false: whether a text table has a row of names
decimal: auto       # point or comma: the decimal mark
variable: null      # the sheet or the matrix to read from a file that has several
transpose: false    # true if a .npy or .mat matrix has a row per device; say so if it is square
strict: true        # false: only warn of impossible values, and of ids that differ between files
