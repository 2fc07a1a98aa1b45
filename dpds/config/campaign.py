"""Read a campaign: which experiments, at what length, over which seeds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from dpds.config.compose import Composer, parse, plain
from dpds.config.grid import as_overrides
from dpds.config.plan import Plan, plan
from dpds.config.sources import read_yaml
from dpds.core.errors import DpdsError, suggest
from dpds.core.location import DATA
from dpds.core.schema import Checker

T = TypeVar("T")


@dataclass(frozen=True)
class _Campaign:
    """A file in sweeps/. Each entry of `runs` is the overrides of one multirun."""

    runs: list[dict[str, Any]]
    common: dict[str, Any] = field(default_factory=dict)


def plan_campaign(composer: Composer, name: str, overrides: Sequence[str]) -> Plan:
    """`name` is one of sweeps/ or a YAML file. `experiment=A,B` picks among its entries."""
    path = _find(name)
    campaign = read_checked(_Campaign, path)
    entries = campaign.runs
    if not entries or not all(isinstance(entry, dict) for entry in (*entries, campaign.common)):
        raise DpdsError(f"{path}: write each of `runs` like `- experiment: benchmarks`.")
    picks = [text for text in overrides if text.startswith("experiment=")]
    if picks:
        wanted = picks[-1].partition("=")[2].split(",")
        offered = {str(entry["experiment"]) for entry in entries if "experiment" in entry}
        for unknown in set(wanted) - offered:
            raise DpdsError(f"{path} has no experiment {unknown!r}. {suggest(unknown, offered)}")
        entries = [entry for entry in entries if entry.get("experiment") in wanted]
    rest = [text for text in overrides if text not in picks]
    requests = [[*as_overrides(campaign.common | entry), *rest] for entry in entries]
    typed = {item.key_or_group for item in parse(overrides)}
    in_file = {key for entry in entries for key in campaign.common | entry}
    optional = in_file - typed if typed & {"agent", "experiment"} else ()
    return plan(composer, requests, multirun=True, name=path.stem, optional=optional)


def read_checked(schema: type[T], path: Path) -> T:
    """A YAML file as the dataclass `schema`."""
    try:
        return schema(**Checker().section(schema, plain(read_yaml(path)), ""))
    except DpdsError as error:
        raise DpdsError(str(error) if str(path) in str(error) else f"{path}: {error}") from None


def _find(name: str) -> Path:
    for path in (Path(name), Path("sweeps", f"{name}.yaml"), DATA / "sweeps" / f"{name}.yaml"):
        if path.is_file():
            return path
    known = [path.stem for path in (DATA / "sweeps").glob("*.yaml")]
    raise DpdsError(f"Unknown campaign {name!r}. {suggest(name, known)}")
