"""Which figures each experiment gets.

| Runs | Figures |
|---|---|
| `benchmarks`, `ddpg` | The trade-off, and AoI and power over time |
| `lambda_init`, a single run | AoI and power over time |
| `num_devices`, `energy_budget` | Whole-run and tail AoI against the swept key |
| `frontier` | Tail AoI against N and the budget, in slots and as a ratio to the bound |
| `ablation` | Tail AoI and power for each setting, and over time |
| Any other multirun | AoI and power against each numeric key, or for each setting |
| With a change in mid-run | The objective's moving average over a fortieth of the run |
| With `record.per_device=true` | The farthest device's two ages in the last 150 slots |
| All | The share of time in which the age is above x, and the map of the devices |

`plot --paper` draws `fig2` from `agent=dpds record.per_device=true`, and `fig5` from any run of
`dpds`. `fig6a` to `fig10` are from the experiments `lambda_init`, `benchmarks`, `ddpg`,
`num_devices` and `energy_budget`, and `fig6a_as_released` and `fig6b_as_released` from
`as_released`.

A figure with more than 12 lines or 14 points continues in `NAME_2`. Its CSV's column `drawn` names
the columns that it shows, and the means and intervals are there too. A very long bar ends in an
arrowhead. An axis starts at 0 unless that would squeeze the data, and the first 2% of a run may lie
outside it. The axis of a ratio to the bound is linear; if a ratio exceeds 4, the part above 2 is
shaded and logarithmic. In the trade-off, the upright line is the smallest budget among the agents,
and the level line is the bound at that budget, or else the floor.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dpds.report.figures.canvas import MOST_SERIES, Gallery
from dpds.report.figures.devices import draw_map, draw_sawtooths
from dpds.report.figures.distribution import draw_distribution
from dpds.report.figures.over_time import draw_over_time, draw_own_figures, draw_recovery
from dpds.report.figures.sweeps import arm, draw_comparison, draw_ratio, draw_sweep, rivals
from dpds.report.figures.tradeoff import draw_tradeoffs
from dpds.report.labels import group_label, in_order
from dpds.report.loading.find import Results, Study
from dpds.report.stats.groups import (
    Group,
    group_runs,
    is_numeric,
    lead_of,
    shown_metrics,
    varied_keys,
)


@dataclass(frozen=True)
class _Plan:
    axes: tuple[str, ...] = ()  # the keys to draw the metrics against; with none, a row per group
    metrics: tuple[str, ...] = ()
    over_time: bool = False
    log_aoi: bool = False
    tradeoff: bool = False


_AOI = ("aoi_mean", "aoi_tail")
_PLANS = {
    "lambda_init": _Plan(over_time=True),
    "benchmarks": _Plan(over_time=True, log_aoi=True, tradeoff=True),
    "ddpg": _Plan(over_time=True, tradeoff=True),
    "num_devices": _Plan(("system.num_devices",), _AOI),
    "energy_budget": _Plan(("system.budget_multiplier",), _AOI),
    "frontier": _Plan(("system.num_devices", "system.e_max_watts"), ("aoi_tail",), log_aoi=True),
    "ablation": _Plan(metrics=("aoi_tail", "power_w_tail"), over_time=True, log_aoi=True),
}


def table_groups(study: Study, results: Results) -> list[Group]:
    """The rows of an experiment's table in order, with the settings of which no run finished."""
    groups = group_runs(study.runs, results.bounds, keep_empty=True)
    return in_order(groups, varied_keys(groups))


def draw_study(gallery: Gallery, study: Study, results: Results) -> None:
    """Draw the figures of one experiment."""
    rows = table_groups(study, results)
    keys, groups = varied_keys(rows), [group for group in rows if group.runs]
    unfinished = [Group((run,)) for g in rows for run in g.missing if run.readable]
    plan = _PLANS.get(study.name) or _own_plan(groups)
    if gallery.options.metrics:
        plan = replace(plan, metrics=tuple(shown_metrics(groups, gallery.options.metrics)))
        if absent := [name for name in plan.metrics if not any(g.has(name) for g in groups)]:
            results.note(study.sources[0], f"no setting of {study.name} has {', '.join(absent)}")
    elif plan.metrics:
        plan = replace(plan, metrics=_with_leading(plan.metrics, groups))
    draw_map(gallery, study.readable, results)
    if plan.tradeoff:
        draw_tradeoffs(gallery, study.name, groups, keys)
    arms = _draw_metrics(gallery, study.name, groups, plan)
    # Ours leave out only the other arm of `frontier`, which is meant.
    for key, members in arms.items() if study.name not in _PLANS else ():
        others = [g for g in groups if key in g.settings and g not in members]
        if members and others:
            results.note(
                study.sources[0],
                f"the figures of {study.name} against {key} leave out what has no neighbour in "
                f"that key: {' | '.join(group_label(group, keys) for group in others)}",
            )
    if plan.over_time:
        name, timed = study.name, groups + unfinished
    else:
        name, timed = f"{study.name}_unfinished", unfinished
    draw_over_time(gallery, name, timed, keys, results, log_aoi=plan.log_aoi)
    draw_own_figures(gallery, study.name, groups, keys, results)
    draw_recovery(gallery, study.name, groups, results)
    draw_distribution(gallery, study, groups, keys, results)
    draw_sawtooths(gallery, study.name, groups + unfinished, keys, results)


def _own_plan(groups: Sequence[Group]) -> _Plan:
    """For a user's own runs: every numeric key that varied is an axis."""
    axes = tuple(key for key in varied_keys(groups) if is_numeric(groups, key))
    metrics = tuple(shown_metrics(groups)) if sum(len(g.runs) for g in groups) > 1 else ()
    swept = any(key.startswith("system.") for key in axes)
    over_time = len(groups) <= MOST_SERIES
    return _Plan(axes, metrics, over_time=over_time, tradeoff=not swept)


def _with_leading(metrics: Sequence[str], groups: Sequence[Group]) -> tuple[str, ...]:
    """`metrics`, and where they apply the objective's age, weighted too, and the dropped share."""
    lead = lead_of(groups)
    names = [*metrics] if lead.plain in metrics else [lead.plain, *metrics]
    if any(group.weighted for group in groups) and lead.weighted not in names:
        names.append(lead.weighted)
    return tuple(shown_metrics(groups, names))


def _draw_metrics(
    gallery: Gallery, name: str, groups: Sequence[Group], plan: _Plan
) -> dict[str, list[Group]]:
    """Draw the metrics, and return the groups that are drawn against each key."""
    arms = {key: arm(groups, key) for key in plan.axes if is_numeric(groups, key)}
    strays = [group for group in groups if not any(group in line for line in arms.values())]
    # A point with no neighbour, such as an agent run at one N only, still belongs in a figure.
    home = next((key for key in arms if arms[key]), next(iter(arms), None))
    if home and (arms[home] or name in _PLANS):
        points = [group for group in strays if home in group.settings]
        arms[home] = [group for group in groups if group in arms[home] or group in points]
        strays = [group for group in strays if group not in points]
    for metric in plan.metrics:
        having = [group for group in groups if group.has(metric)]
        for key, members in arms.items():
            short = key.partition(".")[2] or key
            by = f"_by_{short}" if len(plan.axes) > 1 or name not in _PLANS else ""
            shown = [group for group in members if group in having]
            log, levels = plan.log_aoi and "aoi" in metric, rivals(having, shown, key)
            draw_sweep(gallery, f"{name}_{metric}{by}", shown, key, metric, log=log, levels=levels)
            draw_ratio(gallery, f"{name}_{metric}_ratio{by}", shown, key, metric)
        if strays:
            draw_comparison(gallery, f"{name}_{metric}", having, metric)
    return arms
