"""Expand a command's overrides, and the sweeps in the files that it chooses, into combinations."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from hydra.core.override_parser.types import Override, RangeSweep
from hydra.types import RunMode
from omegaconf import DictConfig

from dpds.config.compose import Composer, UnknownKeyError, hydra_errors, job_values, line, parse
from dpds.core.errors import DpdsError
from dpds.core.memory import require_memory
from dpds.core.schema import Checker

# A multirun is planned whole, in memory, before its first job starts.
MAX_JOBS = 100_000
_BYTES_PER_JOB = 50_000
_ALWAYS_FITS = 1000  # jobs


@dataclass(frozen=True)
class _Shape:
    """The `experiment` keys that shape a multirun."""

    arms: list[dict[str, Any]] = field(default_factory=list)
    bound: bool = False
    name: str | None = None  # in a run's stored config


class Cell(NamedTuple):
    """One combination."""

    overrides: list[str]
    with_bound: bool


def as_overrides(values: Mapping[str, object]) -> list[str]:
    """A YAML mapping as command-line overrides."""
    return [f"{key}={'null' if value is None else value}" for key, value in values.items()]


class Grid:
    """Expands requests. It becomes a multirun if a file that it meets asks for one.

    An agent's key must fit some agent, unless it is `optional`: a file set it for an agent that
    the user has replaced or left out.
    """

    def __init__(self, composer: Composer, multirun: bool, optional: Collection[str] = ()) -> None:
        self.composer, self.multirun = composer, multirun
        self._optional_keys = set(optional)
        self._used_keys: set[str] = set()
        self._skipped_keys: dict[str, UnknownKeyError] = {}

    def cells(self, request: Sequence[str]) -> Iterator[Cell]:
        """Every combination that one list of overrides stands for."""
        self.composer.extend_search_path(request)
        given = _by_key(parse(request, self.composer))
        for key, item in given.items():
            if key.startswith("hydra") and item.is_sweep_override():
                raise DpdsError(f"{key} takes one value. Quote it if it holds a comma.")
        chosen = [given.pop("experiment")] if "experiment" in given else []
        shaping = [line(given.pop(key)) for key in list(given) if key.startswith("experiment.")]
        groups = [item for item in given.values() if self.composer.is_structural(item)]
        for experiment in _expand(chosen):
            bases = [self.composer.compose([*experiment, *g, *shaping]) for g in _expand(groups)]
            self.multirun |= any(base.hydra.mode == RunMode.MULTIRUN for base in bases)
            for item in (*given.values(), *chosen):
                if item.is_sweep_override() and not self.multirun:
                    raise DpdsError(
                        f"{line(item)} has several values. Add -m for a multirun, write a "
                        "per-device list as [a,b], or quote text that holds a comma."
                    )
            keys = job_values(bases[0]).get("experiment") or {}
            shape = _Shape(**Checker().section(_Shape, keys, "experiment."))
            first, *others = map(self._params, bases)
            shared = [text for text in first if all(text in other for other in others)]
            for overrides in self._crossed(shared, shape.arms, given):
                for cell in self._with_own_params([*experiment, *overrides]):
                    yield Cell(cell, shape.bound and self.multirun)

    def compose(self, overrides: list[str]) -> tuple[DictConfig, list[str]]:
        """The config and the overrides that it took: an agent's key skips agents that lack it."""
        try:
            composed = self.composer.compose(overrides)
        except UnknownKeyError as error:
            if not (self.multirun and error.key.startswith("agent.")):
                raise
            self._skipped_keys.setdefault(error.key, error)
            return self.compose([t for t in overrides if t.partition("=")[0] != error.key])
        self._used_keys.update(text.partition("=")[0] for text in overrides)
        return composed, overrides

    def skipped(self) -> list[str]:
        """A note on each key that only some agents took. Raises if one fits no agent."""
        for key, error in self._skipped_keys.items():
            if key not in self._used_keys | self._optional_keys:
                raise error
        return [f"{key} is set only for the agents that have it." for key in self._skipped_keys]

    def _params(self, config: DictConfig) -> list[str]:
        with hydra_errors():
            return as_overrides(config.hydra.sweeper.get("params") or {}) if self.multirun else []

    def _crossed(
        self, params: list[str], arms: list[dict[str, Any]], given: dict[str, Override]
    ) -> Iterator[list[str]]:
        """A user's sweep of an arm's key changes that arm alone."""
        armed = {key for arm in arms for key in arm}
        for arm in arms or [{}]:
            grid = _by_key(parse([*params, *as_overrides(arm)], self.composer))
            for key, item in given.items():
                if key in arm or key not in armed or not item.is_sweep_override():
                    grid[key] = item
            if "agent" in arm and "agent" in given:
                self._optional_keys |= arm.keys() - given.keys()
            yield from _expand(list(grid.values()))

    def _with_own_params(self, overrides: list[str]) -> Iterator[list[str]]:
        """Cross a combination with the sweeps of the files that only it has chosen."""
        parsed = parse(overrides)
        params = parse(self._params(self.composer.choose(parsed)), self.composer)
        further = [item for item in params if item.key_or_group not in _by_key(parsed)]
        for more in _expand(further):
            yield from self._with_own_params([*overrides, *more]) if more else [overrides]


def _by_key(overrides: Sequence[Override]) -> dict[str, Override]:
    """The last override of each key."""
    return {item.key_or_group: item for item in overrides}


def count_values(item: Override) -> int:
    """How many values an override has. A range is counted without listing it."""
    if not item.is_discrete_sweep():
        return 1
    sweep: Any = item.value()
    if not isinstance(sweep, RangeSweep):
        return len(list(item.sweep_iterator()))
    start, stop = sweep.start or 0, sweep.stop or 0
    if not (sweep.step and all(abs(number) < math.inf for number in (start, stop, sweep.step))):
        raise DpdsError(f"{line(item)}: a range needs finite ends, and a step that is not 0.")
    steps = (Fraction(stop) - Fraction(start)) / Fraction(sweep.step)
    return max(math.ceil(steps), 0)


def count_combinations(overrides: Sequence[Override]) -> int:
    """How many jobs the overrides stand for. Of two with one key, the last counts."""
    return math.prod(max(count_values(item), 1) for item in _by_key(overrides).values())


def require_few_jobs(count: int, overrides: Sequence[Override]) -> None:
    """Raise if `count` jobs are too many to plan, and name the longest sweep of `overrides`."""
    if count <= _ALWAYS_FITS:
        return
    sweeps = [item for item in _by_key(overrides).values() if item.is_sweep_override()]
    key = max(sweeps, key=count_values).key_or_group if sweeps else "the keys that are swept"
    if count > MAX_JOBS:
        raise DpdsError(
            f"That makes at least {count:,} jobs, and one command takes {MAX_JOBS:,}. "
            f"Give fewer values for {key}."
        )
    require_memory(count * _BYTES_PER_JOB, f"Planning {count:,} jobs", f"the count of {key}")


def sweep_values(item: Override) -> list[str]:
    """The values of a sweep, as they would be typed."""
    require_few_jobs(count_values(item), [item])
    values = list(item.sweep_string_iterator()) if item.is_discrete_sweep() else []
    if not values:
        raise DpdsError(f"{line(item)} gives no list of values. Write a,b,c or range(a,b).")
    return values


def _expand(overrides: Sequence[Override]) -> Iterator[list[str]]:
    require_few_jobs(count_combinations(overrides), overrides)
    axes = []
    for item in overrides:
        if item.is_sweep_override():
            axes.append([f"{item.get_key_element()}={value}" for value in sweep_values(item)])
        else:
            axes.append([line(item)])
    return map(list, itertools.product(*axes))
