# A task that is not delivered within 4 slots is dropped, also while it waits at a busy server.
defaults:
  - paper
  - _self_
  - override server: shared

objective: receiver_age
num_devices: 10
e_max_watts: 0.02
arrivals:
  rate: 0.5
server:
  cpu_hz: 7.0e+9
queue:
  deadline_slots: 4
  deadline_at_server: true
