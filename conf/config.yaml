defaults:
  - hydra/parallel
  - _self_
  - system: paper
  - agent: dpds
  - experiment: null

seed: 0        # of the arrivals, the fading and the agent; the layout has system.layout_seed
slots: 100000  # T, the length of the run
device: cpu    # where the deep agents train: cpu or cuda
threads: 1     # per run, whatever the environment says

record:
  per_device: false   # also write device_trace.csv, a row per slot and device
  tensorboard: false  # also stream the trace to tensorboard/; needs the tensorboard extra

metrics:
  aoi_limit: 5  # violation_tail is the share of device-slots with an age above this, in slots

checkpoint:
  every: null  # slots between checkpoints; null is about once a minute
  keep: all    # what a finished run keeps: all, or policy (no replay buffer)

experiment:
  arms: []      # further grids, each crossed with hydra.sweeper.params and run in turn
  bound: false  # also compute the lower bound of every system in a multirun

hydra:
  run:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S-%f}_${agent.name}
  sweep:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S-%f}_${hydra.job.name}
    subdir: ${hydra.job.num}
  help:
    app_name: dpds
    template: |
      Age-of-information scheduling in mobile edge computing.

      == Commands (`python run.py` in a checkout, `dpds` when installed) ==
      [KEY=VALUE ...]                  one run, for example agent=fpds slots=20000
      -m KEY=A,B ...                   a multirun, on all cores
      experiment=NAME [KEY=VALUE ...]  one of the experiments
      sweep NAME [--out DIR] [--dry-run] [KEY=VALUE ...]
                                       a campaign (quick, standard, paper), and its figures
      plot [DIR ...] [--out DIR]       figures, tables and report.html, from the files alone
      plot --paper [DIR ...]           the paper's figures by their numbers; with no DIR, from our runs
      inspect DIR [--out DIR]          what a run's agent does, and where its energy and age go
      resume DIR [slots=N | trials=N]  finish or extend what one of these commands began;
                                       accept_changed_code=true goes on with an edited plug-in
      evaluate DIR [KEY=VALUE ...]     run a trained policy, or those of a multirun, frozen
      benchmark [agent=A,B] [--suite v1] [--out DIR] [--rivals A,B] [KEY=VALUE ...]
                                       rank your agents against ours, on a suite of systems
      tune agent=A "agent.KEY=interval(a,b)" [--suite v2] [--trials N] [--out DIR] [KEY=VALUE ...]
                                       search an agent's keys with Optuna
      bound [KEY=VALUE ...]            the lower bound on the AoI of any scheduler

      == Config groups (GROUP=OPTION) ==
      $APP_CONFIG_GROUPS
      == Config (KEY=VALUE) ==
      $CONFIG
      --config-dir DIR adds your own YAML files and classes. --cfg job prints the config.
      --hydra-help lists the other flags, and says how to install shell completion.
