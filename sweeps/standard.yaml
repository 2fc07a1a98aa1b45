# About two hours on two cores. The main comparison has the paper's length and three seeds; the
# other experiments have one seed, fewer points and shorter runs.
common:
  slots: 8000
  checkpoint.keep: policy
runs:
  - experiment: benchmarks
    agent: dpds,dpl,lpo,coo,lyapunov,fpds,pds,qlearning
    slots: 100000
    seed: 0,1,2
  - experiment: lambda_init
    slots: 20000
  - experiment: ddpg
    slots: 20000
  - experiment: num_devices
    system.num_devices: 10,15,20
  - experiment: energy_budget
    system.budget_multiplier: 1.0,1.1,1.5,2.0
  - experiment: ablation
    record.per_device: true
  - experiment: frontier
    agent: lyapunov,fpds
    slots: 20000
    seed: 0,1,2
  - experiment: frontier
    agent: dpds
    system.num_devices: 15,50,150
    system.e_max_watts: 0.005,0.01,0.1
