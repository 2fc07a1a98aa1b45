"""Hydra would take much of the tests' time. These shortcuts give the same configs sooner.

Tests that start a process run without them.
"""

import copy
import functools
import os
import re
from pathlib import Path

import omegaconf
from hydra._internal import defaults_list
from hydra._internal.config_loader_impl import ConfigLoaderImpl

ROOT = Path(__file__).parents[1]
_load, _interpolations = (
    ConfigLoaderImpl.load_configuration,
    defaults_list._create_interpolation_map,
)
_composed = {}


def take():
    for kind in (omegaconf.DictConfig, omegaconf.ListConfig, *omegaconf.ValueNode.__subclasses__()):
        kind.__deepcopy__ = _copy_of_node
    omegaconf.base.parse = functools.cache(omegaconf.base.parse)
    ConfigLoaderImpl.load_configuration = _load_once
    defaults_list._create_interpolation_map = _interpolations_if_needed


def _twin(original):
    twin = object.__new__(type(original))
    twin.__dict__.update(original.__dict__)
    return twin


def _copy_of_node(node, memo):
    """As in OmegaConf's own, the copy has the original's parent."""
    twin, metadata = _twin(node), _twin(node._metadata)
    metadata.flags = dict(metadata.flags)
    resolved = metadata.resolver_cache
    metadata.resolver_cache = copy.deepcopy(resolved) if resolved else resolved.copy()
    twin.__dict__.update(_metadata=metadata, _flags_cache=None)

    def adopted(child):
        child = child.__deepcopy__(memo)
        child.__dict__["_parent"] = twin
        return child

    content = twin.__dict__.get("_content")
    if isinstance(content, dict):
        twin.__dict__["_content"] = {key: adopted(child) for key, child in content.items()}
    elif isinstance(content, list):
        twin.__dict__["_content"] = [adopted(child) for child in content]
    return twin


def _load_once(loader, config_name, overrides, *others, **keywords):
    """No test edits a file of the repository, so what is composed from those alone is kept."""
    sources = (source for source in loader.get_sources() if source.provider != "hydra")
    folders = tuple(source.path for source in sources if source.scheme() == "file")
    # These bring in other folders, the environment, or a class, whose name has a capital.
    reads_more = re.search(r"searchpath|env_copy|=_?[A-Z]", " ".join(overrides))
    if reads_more or not all(Path(folder).is_relative_to(ROOT) for folder in folders):
        return _load(loader, config_name, overrides, *others, **keywords)
    key = repr((folders, config_name, overrides, others, keywords))
    if key not in _composed:
        _composed[key] = _load(loader, config_name, overrides, *others, **keywords)
    config = copy.deepcopy(_composed[key])
    config.hydra.runtime.cwd = os.getcwd()  # noqa: PTH109
    return config


def _interpolations_if_needed(overrides, defaults, self_added):
    """Hydra builds this for every list of defaults, and reads it only for a `${...}` there."""
    if "${" in repr(defaults):
        return _interpolations(overrides, defaults, self_added)
    return None
