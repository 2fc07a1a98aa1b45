"""How dpds reads users' files of channels, traffic, positions and schedules.

**Formats.** Text may be UTF-8, UTF-16 or Windows-1252, separated by commas, semicolons, tabs, bars
or spaces. Titles, empty rows and comments after `#` or `%` are skipped. But a line such as
`#b,3,4`, with no space and as many cells as a row, is data. A row of units or totals stops the run.
Cells beyond the header are ignored with a notice, unless they may mean shifted columns. Any file
may be compressed as `.gz`, `.bz2` or `.xz`. In a workbook, a formula counts as its saved value.
`.xls`, `.zip`, JSON, pickled arrays and sparse matrices in MATLAB's `-v7.3` are not read. A file,
or all those of a pattern, may have 500 MB unpacked, 5 million lines, and 20 million cells in the
columns that are read.

**Columns.** In a name, case, punctuation and the form of accents do not matter. `auto` knows
`slot`, `time_ms`, `timestamp` and `date`; `device`, `node`, `sensor`, `user`, `ue` and `client`;
`gain`, `rssi` and `path_loss`; `size`, `bits` and `bytes`; and a numbered set such as `dev1`,
`dev2`. A gain is RSSI / P, or SNR·σ² / P, where P is `tx_power_dbm`.
Quote a name with accents, as in `"system.arrivals.device='Gerät'"`, and an id such as `['1.0']`.
Empty cells, `NaN`, `n/a` and the values under `missing` are gaps, or in arrivals no task.

**Times.**

- Rows may be uneven or unsorted. Each belongs to the slot in which its time falls.
- `auto` takes the unit from the column's name, from dates, or from Unix times of 2001 to 2033.
- Dates with no zone are taken as they stand, so use UTC across a change to summer time. A time of
  day with no date must not go backwards in one device's rows.
- `start_s` is in the file's seconds, before `time_scale`, and `loop` repeats from there.
- The files of a pattern are on one clock. If one ends before another begins, set `origin`.
- A trace ends with the slot of its last row. In a channel or a wide table with evenly spaced rows,
  the last row lasts as long as the others.

**Devices.**

- They are numbered in the natural order of their ids, so 2 comes before 10. A list in `value` gives
  its own order. Their number must equal `system.num_devices`, so give a device with no tasks one
  row of size 0.
- With one column of values and no device column, the rows go to the devices in turn.
- Files are matched by their ids, and the run stops if those differ. The name of a column or a file
  counts as the id in it: `RSSI_03` and `ue3.csv` match `3`. A matrix and a run's `device_trace.csv`
  are matched by order. Within one file, 01 and 1 are two devices.

**Movement.** A device moves straight and steadily from each row to the next, however long the gap.
With `loop` it jumps back to its start. Only the part of a path that is played must fit in
`system.area_m`. A device under `absent=hold` still has tasks, and counts in every mean.
`skip_above_mps` trusts each device's longest stretch within that speed, and judges the other rows
from there. Degrees become metres east and north of the first station, on the WGS 84 ellipsoid. Each
vehicle, person and container of SUMO's is a device, and a shared id becomes `vehicle_0` and
`person_0`. For SUMO's `--fcd-output.geo`, set `unit=degrees`.
The number of devices is fixed, so of vehicles that come and go, choose some with `devices`.

**What is refused as implausible,** unless `strict=false`:

- A *sentinel*, which a logger writes for no reading. That is a number with at most one decimal that
  reaches −174 dBm, a gain or loss of 200 dB, or an SNR of ±90 dB. Where it lies over 20 dB from all
  the others, it is also an RSSI of −127 or −128, or a linear 127, 255, 999, 9999, 32767, 65535 or
  99999. As a size it is 2³¹ − 1 or 2³² − 1.
- A gain of 1 or more, or 0 dB among path losses. With `rescale`, a gain above 20 dB, which is
  probably a loss with the wrong sign. A column named SNR that is read as a gain.
- With no header, values that only rise, and so are probably times.
- Metres that look like degrees, and degrees that jump at over 150 m/s.
- A layout with a column that looks like ids in another order than the other files'.
"""
