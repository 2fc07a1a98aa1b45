hydra:
  mode: RUN
  searchpath: []
  run:
    dir: own_run
  sweep:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S-%f}_${hydra.job.name}
    subdir: ${hydra.job.num}
  hydra_logging:
    version: 1
    formatters:
      simple:
        format: '[%(asctime)s][HYDRA] %(message)s'
    handlers:
      console:
        class: logging.StreamHandler
        formatter: simple
        stream: ext://sys.stdout
    root:
      level: INFO
      handlers:
      - console
    loggers:
      logging_example:
        level: DEBUG
    disable_existing_loggers: false
  job_logging:
    version: 1
    formatters:
      simple:
        format: '[%(asctime)s][%(name)s][%(levelname)s] - %(message)s'
    handlers:
      console:
        class: logging.StreamHandler
        formatter: simple
        stream: ext://sys.stdout
      file:
        class: logging.FileHandler
        formatter: simple
        filename: ${hydra.runtime.output_dir}/${hydra.job.name}.log
    root:
      level: INFO
      handlers:
      - console
      - file
    disable_existing_loggers: false
  sweeper:
    _target_: hydra._internal.core_plugins.basic_sweeper.BasicSweeper
    max_batch_size: null
    params: null
  launcher:
    _target_: hydra_plugins.hydra_joblib_launcher.joblib_launcher.JoblibLauncher
    n_jobs: -1
    backend: null
    prefer: processes
    require: null
    verbose: 0
    timeout: null
    pre_dispatch: 2*n_jobs
    batch_size: auto
    temp_folder: null
    max_nbytes: null
    mmap_mode: r
  callbacks: {}
  output_subdir: .hydra
  overrides:
    hydra:
    - hydra.run.dir=own_run
    task:
    - agent=lyapunov
    - +system/cpu=hot
    - slots=12
    - system.num_devices=2
    - record.per_device=true
  job:
    name: dpds
    chdir: null
    override_dirname: +system/cpu=hot,agent=lyapunov,record.per_device=true,slots=12,system.num_devices=2
    id: ???
    num: ???
    config_name: config
    env_set: {}
    env_copy: []
    config:
      override_dirname:
        kv_sep: '='
        item_sep: ','
        exclude_keys: []
  runtime:
    version: 1.3.8
    version_base: '1.3'
    cwd: /nowhere
    config_sources:
    - path: hydra.conf
      schema: pkg
      provider: hydra
    - path: /nowhere/own
      schema: file
      provider: command-line
    - path: /nowhere/conf
      schema: file
      provider: main
    - path: ''
      schema: structured
      provider: schema
    output_dir: /nowhere/own_run
    choices:
      system/cpu: hot
      experiment: null
      agent: lyapunov
      system: paper
      system/change: none
      system/observation: exact
      system/penalty: linear
      system/energy: budget
      system/server: unlimited
      system/queue: fcfs
      system/link: shannon
      system/channel: rayleigh
      system/arrivals: bernoulli
      system/mobility: static
      system/layout: random
      hydra/env: default
      hydra/callbacks: null
      hydra/job_logging: default
      hydra/hydra_logging: default
      hydra/hydra_help: default
      hydra/help: default
      hydra/sweeper: basic
      hydra/launcher: joblib
      hydra/output: default
  verbose: false
  env: {}
