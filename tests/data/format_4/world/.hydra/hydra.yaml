hydra:
  mode: RUN
  searchpath: []
  run:
    dir: world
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
    - hydra.run.dir=world
    task:
    - agent=fixed_value
    - slots=12
    - system.num_devices=2
    - record.per_device=true
    - system/energy=battery
    - system.stations_m=[[25,50],[75,50]]
    - system.offloading=whole
    - system/arrivals=at_will
    - system.objective=receiver_age
    - system/penalty=power
    - system/observation=delayed
    - system/server=shared
    - system.server.cpu_hz=2e9
    - system/change=step
    - system.change.slot=6
    - system.change.bandwidth_hz=5e6
  job:
    name: dpds
    chdir: null
    override_dirname: agent=fixed_value,record.per_device=true,slots=12,system.change.bandwidth_hz=5e6,system.change.slot=6,system.num_devices=2,system.objective=receiver_age,system.offloading=whole,system.server.cpu_hz=2e9,system.stations_m=[[25,50],[75,50]],system/arrivals=at_will,system/change=step,system/energy=battery,system/observation=delayed,system/penalty=power,system/server=shared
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
    - path: /nowhere/conf
      schema: file
      provider: main
    - path: ''
      schema: structured
      provider: schema
    output_dir: /nowhere/world
    choices:
      experiment: null
      agent: fixed_value
      system: paper
      system/change: step
      system/observation: delayed
      system/penalty: power
      system/energy: battery
      system/server: shared
      system/queue: fcfs
      system/link: shannon
      system/channel: rayleigh
      system/arrivals: at_will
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
