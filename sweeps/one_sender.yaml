# The runs behind docs/exact.md. `sweep one_sender --store` runs those that sweeps/store lacks.
common:
  system: one_sender
  slots: 20000
  seed: 0,1,2,3,4
  checkpoint.keep: policy
runs:
  - agent: lyapunov,max_weight,whittle,max_age,round_robin,random
    system.num_devices: 3
    system.weights: "[4,1,1]"
    system.link.success: "[0.9,0.4,0.7]"
