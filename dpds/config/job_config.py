"""The config of one job: its schema, and the typed object that a checked config travels as."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.core.ledgers import AOI_LIMIT
from dpds.core.schema import Count, Index, InputFile, NonNegative
from dpds.system.params import SystemConfig

# Nested plain values: a config that is not yet checked, or the keys of a class that it names.
Config = dict[str, Any]

# Top-level keys that `check` and `migrations` add.
DERIVED_KEYS = ("inputs", "code", "migrated")


def own_parts(system: Config) -> dict[str, Config]:
    """The groups under `system` that are not ours, and that name a class."""
    return {
        key: section
        for key, section in system.items()
        if key not in SystemConfig.__annotations__
        if isinstance(section, dict) and "_target_" in section
    }


@dataclass(frozen=True)
class RecordConfig:
    """The `record` keys."""

    per_device: bool
    tensorboard: bool


@dataclass(frozen=True)
class MetricsConfig:
    """The `metrics` keys."""

    aoi_limit: NonNegative = AOI_LIMIT


@dataclass(frozen=True)
class CheckpointConfig:
    """The `checkpoint` keys."""

    every: Count | None
    keep: Literal["all", "policy"]


@dataclass(frozen=True)
class ExperimentConfig:
    """The experiment that a job was first planned for."""

    name: str | None


@dataclass(frozen=True)
class FrozenConfig:
    """The trained policy that `evaluate` runs."""

    checkpoint: InputFile


@dataclass(frozen=True, kw_only=True, eq=False)
class JobConfig(Mapping[str, Any]):
    """A checked config. conf/config.yaml explains the keys that users set."""

    task: Literal["run", "bound"]
    seed: Index
    slots: Count
    device: Literal["cpu", "cuda"]
    threads: Count
    system: SystemConfig
    own_parts: dict[str, Config]  # the user's groups under `system` that name a `Part`
    agent: Config
    record: RecordConfig
    metrics: MetricsConfig
    checkpoint: CheckpointConfig
    experiment: ExperimentConfig
    import_paths: list[str]
    frozen: FrozenConfig | None = None
    inputs: dict[str, str]  # the hash of each input file, by its key
    code: dict[str, str]  # the version of each plug-in, by its section
    stored: Config = field(repr=False)

    @classmethod
    def of(cls, stored: Config) -> "JobConfig":
        """From values that have been checked, by this release or an earlier one."""
        own = own_parts(stored["system"])
        return cls(
            task=stored["task"],
            seed=stored["seed"],
            slots=stored["slots"],
            device=stored["device"],
            threads=stored["threads"],
            system=SystemConfig(
                **{key: v for key, v in stored["system"].items() if key not in own}
            ),
            own_parts=own,
            agent=stored["agent"],
            record=RecordConfig(**stored["record"]),
            metrics=MetricsConfig(**stored["metrics"]),
            checkpoint=CheckpointConfig(**stored["checkpoint"]),
            experiment=ExperimentConfig(**stored["experiment"]),
            import_paths=stored["import_paths"],
            frozen=FrozenConfig(**stored["frozen"]) if stored.get("frozen") else None,
            inputs=stored["inputs"],
            code=stored.get("code", {}),
            stored=stored,
        )

    @classmethod
    def read(cls, folder: Path) -> "JobConfig":
        """That of the job in `folder`."""
        try:
            return cls.of(files.read_config(folder))
        except (KeyError, TypeError) as error:
            raise DpdsError(
                f"{folder / files.CONFIG} lacks a key, or has one that is unknown ({error}). "
                "Restore it from a copy."
            ) from None

    @property
    def agent_name(self) -> str:
        """What the tables call the agent."""
        return str(self.agent["name"])

    @property
    def budget_factor(self) -> float:
        """The multiple of the energy budgets that the agent is allowed."""
        return float(self.agent["budget_factor"])

    def at(self, slot: int) -> "JobConfig":
        """The config of a run whose system is throughout as this one's is in `slot`."""
        changed = {key: value for key, value in self.system.change.items() if value is not None}
        if slot < changed.pop("slot", 0):
            changed = {}
        if "rate" in changed:
            changed["arrivals"] = self.system.arrivals | {"rate": changed.pop("rate")}
        return self | {"system": self["system"] | changed | {"change": {}}}

    def __or__(self, changes: Config) -> "JobConfig":
        """A copy with other values for some top-level keys. They are not checked."""
        return self.of(self.stored | changes)

    def __getitem__(self, key: str) -> Any:
        return self.stored[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.stored)

    def __len__(self) -> int:
        return len(self.stored)
