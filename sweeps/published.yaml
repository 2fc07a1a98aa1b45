# Every run behind docs/results.md. `sweep published --store` runs those that sweeps/store lacks.
# Without their idle critic, the forms of DPDS give the same numbers in under half the time.
common:
  seed: 0,1,2
  checkpoint.keep: policy
  agent.train_critic: false
runs:
  - experiment: benchmarks
    agent: dpds,dpl,lpo,coo,dpds_steered,lyapunov,fpds,npds,pds,qlearning,random
    experiment.bound: true
  - {experiment: benchmarks, agent: pds, agent.start: age, agent.train_table: "true,false"}
  - {experiment: benchmarks, agent: dpds, seed: 0, record.per_device: true}  # for Fig. 2
  - experiment: lambda_init
  - experiment: as_released
  - experiment: num_devices
  - experiment: energy_budget
  - experiment: ddpg
  - {agent: "dddpg,addpg", agent.lambda_init: 5000, agent.lambda_step: 100}  # DPDS's rule for λ
  - {experiment: ablation, slots: 15000}
  # Controls that learn nothing, and dpds_steered under more load.
  - {experiment: benchmarks, agent: dpds_steered, agent.critic_lr: 0}
  - {agent: dpds_steered, system.num_devices: 20}
  - {agent: dpds_steered, system.e_max_watts: 0.05}
  # Ten seeds for claims 2, 5, 8, 9, 10, 17 and 19, which three leave open. The number was fixed
  # before these runs were made.
  - {experiment: benchmarks, agent: "dpds,dpl,lpo,coo", seed: "range(3,10)"}
  - {experiment: lambda_init, seed: "range(3,10)"}
  - {experiment: num_devices, system.num_devices: 15, seed: "range(3,10)"}
  - {experiment: energy_budget, system.budget_multiplier: 1.0, seed: "range(3,10)"}
  - {experiment: energy_budget, agent: coo, system.budget_multiplier: 1.1, seed: "range(3,10)"}
  - {experiment: energy_budget, agent: "dpds,dpl", system.budget_multiplier: 2.0, seed: "range(3,10)"}
  - {agent: "dpds_original,dpl_original", seed: "range(3,10)"}
