# Positions from a file with a row per device; see docs/data.md.
_target_: dpds.system.traces.layout.FileLayout
path: ???           # a text table, or a matrix in .npy or .mat
# A column is a name, or a position from 0.
x: auto             # metres
y: auto             # metres
device: auto        # the devices' ids; null: the rows are in the devices' order
origin: corner      # (0, 0) is a corner of the square, or the base station: station
header: auto        # true or false: whether a text table has a row of names
decimal: auto       # point or comma: the decimal mark
variable: null      # the matrix to read from a .mat file that has several
transpose: false    # true if a .npy or .mat matrix has a column per device
