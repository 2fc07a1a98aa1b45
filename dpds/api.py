"""dpds from Python: run, sweep, rank, and read what earlier runs wrote."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from dpds.agents.base import Agent
from dpds.config.build import build_agent, preflight
from dpds.config.check import copied_code, plugins
from dpds.config.compose import Composer
from dpds.config.job_config import JobConfig
from dpds.config.keywords import with_keywords
from dpds.config.parts import build_system
from dpds.config.plan import plan
from dpds.config.revise import for_acting, require_same_code
from dpds.core import files
from dpds.core.console import escape_what_cannot_be_shown
from dpds.core.errors import DpdsError
from dpds.environments import Folder, make_env, plan_one
from dpds.results import Result, Results, read_result, read_results
from dpds.runs import jobs
from dpds.runs.display import job_report, multirun_report
from dpds.runs.multi import multirun
from dpds.runs.single.global_state import GlobalState
from dpds.runs.single.policy import latest_checkpoint, load_policy

__all__ = [
    "Folder",
    "Result",
    "Results",
    "benchmark",
    "inspect",
    "load",
    "load_agent",
    "make_env",
    "run",
    "sweep",
]


def run(
    *overrides: str, out: Folder | None = None, config_dir: Folder | None = None, **settings: Any
) -> Result:
    """Carry out one run, as `python run.py OVERRIDES` would.

    It runs in this process, on a copy of your classes and of the variables that they use.

    Args:
        *overrides: In Hydra's grammar, such as `"agent=fpds"` or `"system.num_devices=4"`.
        out: The run's folder, which must not hold a run. By default a new one under outputs/.
        config_dir: A folder of your own YAML files and modules, like `--config-dir`.
        **settings: Keys of the config. A dict holds the keys below one. A group, such as `agent`,
            also takes a name, a class, or a pair of one of those and a dict.

    Returns:
        The finished run.

    Raises:
        DpdsError: For bad input, a sweep, or an infeasible action.
        KeyboardInterrupt: If the run was stopped. The message says how to resume it.

    Examples:
        >>> import dpds
        >>> result = dpds.run(agent="lyapunov", slots=50, system={"num_devices": 2})
        >>> len(result.trace), len(result.devices), result.summary["aoi_floor"]
        (50, 2, 0.3)
    """
    planned = plan_one(with_keywords(overrides, settings), Composer(config_dir))
    folder = planned.folder if out is None else Path(out)
    for note in planned.notes:
        print(note)
    summary = jobs.start(planned.jobs[0], folder, print)
    if summary["status"] != "finished":
        raise KeyboardInterrupt(job_report(summary, folder))
    return read_result(folder.resolve())


def sweep(
    *overrides: str, out: Folder | None = None, config_dir: Folder | None = None, **settings: Any
) -> Results:
    """Carry out a multirun, as `python run.py -m OVERRIDES` would.

    It takes the arguments of `run`, where a list or a range now holds the values to try. Every
    combination is run. A run that fails does not stop the others: its row in `table` says why.

    Examples:
        >>> import dpds
        >>> sizes = {"num_devices": [2, 3]}
        >>> results = dpds.sweep(agent="lyapunov", slots=50, system=sizes)  # doctest: +ELLIPSIS
        Running 2 jobs in ...
        >>> results.table[["agent", "system.num_devices", "status"]].values.tolist()
        [['lyapunov', 2, 'finished'], ['lyapunov', 3, 'finished']]
    """
    words = with_keywords(overrides, settings, sweep=True)
    planned = plan(Composer(config_dir), [words], multirun=True)
    if out is not None:
        planned.folder = Path(out)
    for note in planned.notes:
        print(note)
    ended = multirun.start(planned, print)
    if ended.stopped:
        raise KeyboardInterrupt(multirun_report(ended, planned.folder))
    return read_results(planned.folder.resolve())


def benchmark(
    *overrides: str,
    suite: Folder = "v2",
    systems: Sequence[str] | None = None,
    rivals: Sequence[str] | None = None,
    out: Folder | None = None,
    config_dir: Folder | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Rank agents against ours, as `python run.py benchmark` would.

    Args:
        *overrides: As for `sweep`.
        suite: `"v2"`, `"open"`, `"v1"`, or a YAML file of your own.
        systems: Only these of the suite's systems.
        rivals: Only these of our agents, or `["all"]`. An empty list ranks yours alone.
        out: The benchmark's folder. By default a new one under outputs/.
        config_dir: A folder of your own YAML files and modules, like `--config-dir`.
        **settings: As for `sweep`. `agent` takes a name, a class, or a list of them.

    Returns:
        The rows of leaderboard.csv.
    """
    from dpds.studies.benchmark import command

    for name, names in (("systems", systems), ("rivals", rivals)):
        if isinstance(names, str):
            raise DpdsError(f"{name} takes a list, as in {name}=[{names!r}].")
    escape_what_cannot_be_shown()
    words = with_keywords(overrides, settings, sweep=True)
    folder = None if out is None else Path(out)
    return command.rank(Composer(config_dir), words, str(suite), systems, rivals, folder)


def inspect(
    folder: Folder,
    *,
    out: Folder | None = None,
    device: int | None = None,
    slots: range | None = None,
    accept_changed_code: bool = False,
) -> Path:
    """Show what a run's agent does, as `python run.py inspect` would.

    Args:
        folder: The folder of one run.
        out: Where to write. By default the run's inspection/.
        device: The device to follow. By default the one with the highest age.
        slots: The stretch of the timeline. By default the last 100 slots.
        accept_changed_code: Go on although one of your classes has changed since the run.

    Returns:
        The folder that holds the figures and inspect.html.
    """
    from dpds.studies.inspection import command

    where = None if out is None else Path(out)
    return command.inspect(Path(folder), where, device, slots, accept_changed_code)


def load(folder: Folder) -> Result | Results:
    """Open earlier results, as far as they have come.

    Args:
        folder: The folder of one run; or of a multirun, a campaign, or any runs.

    Returns:
        A `Result` for one run's folder, and `Results` for any other.

    Raises:
        DpdsError: If it holds no run, or the one run's config or summary is missing or damaged.

    Examples:
        >>> import dpds
        >>> _ = dpds.run("agent=lyapunov", "slots=50", "seed=7", out="outputs/seven")
        >>> dpds.load("outputs/seven").config["seed"]
        7
    """
    path = Path(folder).resolve()
    if (path / files.CONFIG).exists() or (path / files.SUMMARY).exists():
        return read_result(path)
    return read_results(path)


def load_agent(folder: Folder, *, accept_changed_code: bool = False) -> Agent:
    """The agent of a run's newest checkpoint, frozen and on the CPU.

    Args:
        folder: The folder of one run.
        accept_changed_code: Go on although one of your classes has changed since the run.

    Returns:
        An agent for that run's system. Call `act` in each slot, and then `follow` if its energy
            prices should go on adjusting, as they do in `evaluate`.

    Examples:
        >>> import dpds, numpy as np
        >>> result = dpds.run("agent=lyapunov", "slots=50", "system.num_devices=2")
        >>> agent = dpds.load_agent(result.folder)
        >>> state = dpds.State(
        ...     remaining_bits=np.array([30_000.0, 0.0]),
        ...     aoi=np.array([2, 0]),
        ...     queue=np.array([1, 0]),
        ...     channel_gain=np.array([3e-9, 1e-10]),
        ... )
        >>> (agent.act(state).tx_power_w > 0).tolist()
        [True, False]
    """
    path, slots = latest_checkpoint(Path(folder))
    config = for_acting(JobConfig.read(Path(folder)).at(slots - 1))
    require_same_code(config, accept_changed_code, "give accept_changed_code=True")
    with copied_code(config):
        system = build_system(config)
        preflight(config, system)
        agent = build_agent(config, system)
        names = plugins(config).get("agent")
        load_policy(agent, path, GlobalState(names) if names else None)
    return agent
