# Markov-modulated arrivals: bursts and silences, with the same long-run `rate`.
defaults:
  - bernoulli
  - _self_

_target_: dpds.system.arrivals.Bursty
burst_rate: 0.9  # tasks per slot during a burst
burst_slots: 10  # mean length of a burst, slots
