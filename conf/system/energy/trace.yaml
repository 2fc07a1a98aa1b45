# A battery whose harvest comes from a file of powers; see docs/data.md. Each holds until the next.
_target_: dpds.inputs.harvest.TraceHarvest
capacity_j: 0.02    # [N] J
path: ???           # a text table, .xlsx, .npy or .mat; or a file per device: 'ue*.csv'
unit: ???           # W, mW or uW; or the watts for one unit, such as a panel's for 1 W/m² of sun
# The other keys are those of channel/trace.yaml.
time: auto
device: auto
devices: null
value: auto
missing: null
time_unit: auto
date_format: null
time_scale: 1.0
origin: auto
start_s: 0.0
loop: false
header: auto
decimal: auto
variable: null
transpose: false
strict: true
