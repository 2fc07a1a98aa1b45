"""The edge: from YAML files and overrides to checked, plain configs, and from those to objects."""
