"""Narrow the results to the agents that the user chose, and add the figures that were asked for."""

from collections.abc import Sequence
from dataclasses import replace

from dpds.core.errors import DpdsError, suggest
from dpds.metrics import METRICS, own_key
from dpds.report.loading.find import Results
from dpds.report.loading.traces import figure_names, read_tail_means
from dpds.report.options import Options

_MEASURED = {
    "aoi": "aoi_tail",
    "power_w": "power_w_tail",
}  # columns of trace.csv that have a metric


def choose_agents(results: Results, options: Options) -> None:
    """Keep the runs of `options.agents`, and give each run its agent's name and place."""
    runs = [run for study in results.studies for run in study.readable]
    present = {run.settings["agent.name"] for run in runs}
    for flag, agents in (("--agents", options.agents), ("--rename", options.names)):
        for agent in agents:
            if agent not in present:
                raise DpdsError(f"{flag}: there is no run of {agent!r}. {suggest(agent, present)}")
    ranks = {agent: rank for rank, agent in enumerate(options.agents)}
    for study in results.studies:
        study.runs = [
            replace(run, name=options.names.get(agent), rank=ranks.get(agent, 0))
            for run in study.runs
            if (agent := run.settings["agent.name"]) in ranks or not ranks
        ]
    results.studies = [study for study in results.studies if study.readable]


def choose_metrics(results: Results, names: Sequence[str]) -> list[str]:
    """The keys of the metrics `names`. An agent's figure joins the summary of each run with it."""
    runs = [run for study in results.studies for run in study.runs if run.finished]
    own = [name for name in names if name not in METRICS and name not in _MEASURED]
    columns = {run: figure_names(run) for run in runs if own}
    known = {column for listed in columns.values() for column in listed}
    for name in own:
        if name not in known:
            raise DpdsError(
                f"--metrics: {name!r} is neither a metric nor a figure in the trace.csv of a "
                f"finished run. {suggest(name, {*METRICS, *known})}"
            )
    for run, listed in columns.items():
        if wanted := [name for name in own if name in listed]:
            with results.noting(run.folder):
                run.summary.update((own_key(k), v) for k, v in read_tail_means(run, wanted).items())
    keys = (own_key(name) if name in own else _MEASURED.get(name, name) for name in names)
    return list(dict.fromkeys(keys))
