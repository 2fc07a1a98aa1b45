site_name: dpds
strict: true
use_directory_urls: false  # so that site/index.html opens with no server
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]
theme:
  name: readthedocs
  highlightjs: false
extra_css: [code.css]
validation:
  omitted_files: warn
  anchors: warn

nav:
  - Overview: index.md
  - Learn:
      - Installing: install.md
      - Concepts: concepts.md
      - Tutorial: tutorial.md
      - The model: model.md
      - Algorithm 1 beside our code: algorithm.md
      - Results: results.md
      - The theorems: theorems.md
  - Use:
      - Configuration: configuration.md
      - Other worlds: worlds.md
      - Experiments: experiments.md
      - Python and notebooks: python.md
      - Figures: figures.md
      - Inspecting an agent: inspect.md
      - Tuning: tuning.md
      - The benchmark: benchmark.md
      - Your own agent: extending.md
      - Tools for your own agent: tools.md
      - Environments: environments.md
      - Training your own policy: training.md
      - Your own data: data.md
  - Look up:
      - Agents: agents.md
      - DPDS with a shared actor: dpds_shared.md
      - One learner for any world: pds_general.md
      - Baselines: baselines.md
      - The lower bound: bound.md
      - Exact results: exact.md
      - The one-sender problem: one_sender.md
      - API reference: reference.md
  - Develop:
      - Contributing: contributing.md
      - Changelog: changelog.md
      - Architecture: architecture.md
      - Performance: performance.md

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as on GitHub

plugins:
  - search
