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
  - Begin:
      - Installing: install.md
      - Concepts: concepts.md
  - Reproduce the paper:
      - The paper's results: results.md
  - State your world:
      - Worlds: worlds.md
      - Your own data: data.md
      - Your own rules: parts.md
  - Get a scheduler and baselines:
      - Which agent to use: agents.md
      - Running experiments: experiments.md
      - The benchmark: benchmark.md
  - Write or train your own:
      - Tutorial: tutorial.md
      - Your own agent: extending.md
      - Tools for your own agent: tools.md
      - Training with another library: training.md
  - Make your figures:
      - Figures and tables: figures.md
  - Methods and proofs:
      - The paper's agents: algorithm.md
      - The paper's theorems: theorems.md
      - Planners and baselines: baselines.md
      - Our learners: learners.md
      - The lower bound: bound.md
      - Exact results: exact.md
      - Speed: performance.md
  - Look up:
      - Reference: reference.md
      - Changelog: changelog.md
      - Contributing: contributing.md

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as on GitHub

plugins:
  - search
