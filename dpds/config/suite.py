"""Read a benchmark's suite, and plan its systems."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from dpds.config.campaign import read_checked
from dpds.config.compose import Composer, line, parse, plain
from dpds.config.grid import as_overrides, count_combinations, require_few_jobs, sweep_values
from dpds.config.plan import Plan, plan
from dpds.config.resolvers import repeat
from dpds.config.sources import SUITE
from dpds.core.errors import DpdsError, suggest
from dpds.core.location import DATA
from dpds.core.schema import Checker, Count, Index, Positive

OUR_SUITES = DATA / "sweeps" / "benchmark"
CHARGE_EXPONENT = 4.0


def locate(suite: str | Path) -> Path:
    """The file of `--suite`, which takes a path, or the name of one of ours, such as v2."""
    if not SUITE.fullmatch(str(suite)) or Path(suite).is_file():
        return Path(suite)
    names = sorted(path.stem for path in OUR_SUITES.glob("*.yaml"))
    if str(suite) not in names:
        raise DpdsError(f"--suite takes {', '.join(names)} or a YAML file, not {suite}.")
    return OUR_SUITES / f"{suite}.yaml"


def systems_named(name: str) -> list[str]:
    """The options of `system=` that a name stands for: those of our suite, or else itself."""
    if not SUITE.fullmatch(name):
        return [name]
    return [f"{name}/{system}" for system in Suite.read(locate(name)).systems]


@dataclass(frozen=True)
class FixedReference:
    """What the AoI on a system is compared with. `aoi` has a value for each seed."""

    kind: Literal["optimum", "bound", "record"]
    aoi: dict[int, float]


@dataclass(frozen=True)
class Suite:
    """Named systems, each as the overrides of a multirun, and the agents to compare with.

    sweeps/benchmark/v2.yaml explains the keys.
    """

    version: Count
    rivals: list[str]
    common: dict[str, Any]
    systems: dict[str, Any]
    variants: list[str] = field(default_factory=list)
    controls: list[str] = field(default_factory=list)
    charge_exponent: Positive = CHARGE_EXPONENT
    tuning_seeds: list[Index] = field(default_factory=list)
    references: dict[str, Any] = field(default_factory=dict)  # a `FixedReference`, once read

    @classmethod
    def read(cls, path: Path, names: Sequence[str] | None = None) -> "Suite":
        """The suite in `path`, or those of its systems that `names` picks."""
        suite = read_checked(cls, path)
        parts = [suite.common, *suite.systems.values()]
        if not suite.systems or not all(isinstance(part, dict) for part in parts):
            raise DpdsError(f"{path}: write each of `systems` like `big: {{system: dense}}`.")
        systems = {str(name): entry for name, entry in suite.systems.items()}
        for name in set(names or ()) - systems.keys():
            advice = suggest(name, systems)
            if path.parent == OUR_SUITES:
                for other in sorted((DATA / "conf" / "system").glob(f"*/{name}.yaml")):
                    if SUITE.fullmatch(other.parent.name):
                        advice = f"Add --suite {other.parent.name}, which has it."
            raise DpdsError(f"--systems: the suite has no {name!r}. {advice}")
        chosen = {name: entry for name, entry in systems.items() if not names or name in names}
        try:
            references = _read_references(suite.references, systems)
        except DpdsError as error:
            raise DpdsError(f"{path}: {error}") from None
        return replace(suite, systems=chosen, references=references)

    @property
    def on_tuning_seeds(self) -> str:
        """The override that takes the tuning seeds in place of those of the ranking."""
        return f"seed={','.join(map(str, self.tuning_seeds))}"

    def plan(self, composer: Composer, system: str, overrides: Sequence[str]) -> Plan:
        """The jobs of one system."""
        request = self.request(composer, system, overrides)
        return plan(composer, [request], multirun=True, name="benchmark")

    def request(self, composer: Composer, system: str, overrides: Sequence[str]) -> list[str]:
        """The overrides of one system, and then `overrides`."""
        values = self.common | self.systems[system]
        lists = {key: value for key, value in values.items() if isinstance(value, list)}
        given = parse([*as_overrides(values), *overrides], composer)
        require_few_jobs(len(self.systems) * count_combinations(given), given)
        if lists:
            sizing = {i.key_or_group: line(i) for i in given}
            keys = ("system", "system.num_devices", "hydra.searchpath")
            count = composer.compose([sizing[k] for k in keys if k in sizing]).system.num_devices
            values |= {key: repeat(pattern, count) for key, pattern in lists.items()}
        return [*as_overrides(values), *overrides]


def _read_references(entries: Any, systems: Collection[str]) -> dict[str, FixedReference]:
    form = "Write `references` like `big: {kind: bound, aoi: {100: 0.5}}`, where 100 is a seed."
    if not isinstance(entries, dict):
        raise DpdsError(form)
    checker, references = Checker(), {}
    for name, entry in entries.items():
        key = f"references.{name}"
        if str(name) not in systems:
            raise DpdsError(f"{key}: the suite has no such system. {suggest(str(name), systems)}")
        if not isinstance(entry, dict) or not isinstance(entry.get("aoi"), dict):
            raise DpdsError(form)
        kind = checker.section(FixedReference, entry, f"{key}.")["kind"]
        aoi = {
            checker.value(Index, seed, f"A seed of {key}"): checker.value(Positive, value, key)
            for seed, value in entry["aoi"].items()
        }
        references[str(name)] = FixedReference(kind, aoi)
    return references


def split_overrides(composer: Composer, overrides: Sequence[str]) -> tuple[list[str], ...]:
    """The agents that `agent=` names, the overrides of their keys, and those of everything else."""
    agents: list[str] = []
    own, shared = [], []
    for item in parse(overrides, composer):
        key = item.key_or_group
        if key == "agent":
            several = item.is_sweep_override() and item.is_discrete_sweep()
            agents = sweep_values(item) if several else [line(item).split("=")[1]]
        elif key.startswith("agent."):
            own.append(line(item))
        elif key in ("experiment", "experiment.arms", "hydra.run.dir", "hydra.sweep.subdir"):
            raise DpdsError(f"benchmark cannot apply {line(item)}. --out names its folder.")
        elif item.is_sweep_override() and key != "seed":
            raise DpdsError(f"{line(item)} would make several suites. Give one value.")
        elif key == "system" and SUITE.fullmatch(str(item.value()).partition("/")[0]):
            version, _, name = str(item.value()).partition("/")
            raise DpdsError(
                f"{line(item)} would lie beneath every system of the suite. To rank on that "
                f"system alone, write --suite {version} --systems {name}."
            )
        else:
            shared.append(line(item))
    if own and not agents:
        raise DpdsError(f"{own[0]} is for your own agent. Name it with agent=NAME.")
    return list(dict.fromkeys(agents)), own, shared


def is_shadowed(composer: Composer, agent: str) -> bool:
    """Whether a user's file gives one of our agents other settings than ours."""
    if not (DATA / "conf" / "agent" / f"{agent}.yaml").is_file() or not composer.has_own_files:
        return False
    theirs, ours = (plain(c.compose([f"agent={agent}"]).agent) for c in (composer, Composer()))
    return bool(theirs != ours)
