"""The paper's figures, under the paper's numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from dpds.core import files
from dpds.report.figures.canvas import Gallery
from dpds.report.figures.devices import draw_map, draw_sawtooths
from dpds.report.figures.over_time import draw_over_time
from dpds.report.figures.sweeps import draw_sweep
from dpds.report.loading.find import Results
from dpds.report.stats.groups import Group, varied_keys
from dpds.report.verdicts import paper
from dpds.report.verdicts.claims import is_at, point_name
from dpds.report.verdicts.criteria import FOUR, Point, plain, swept

_FIG6_SLOTS = 30_000
_START_COLOURS = {0: "#1F77B4", 1000: "#FF7F0E", 5000: "#2CA02C", 10000: "#D62728"}
_SIZES = range(10, 21)
_MULTIPLIERS = [tenths / 10 for tenths in range(10, 21)]


@dataclass(frozen=True)
class PaperFigure:
    """One figure, or the two panels of one."""

    names: tuple[str, ...]
    points: list[Point]  # the settings that it shows
    draw: Callable[[Gallery, Sequence[Group], Results], None]
    command: str  # makes its runs
    slots: int = paper.SLOTS


def _one_device(gallery: Gallery, groups: Sequence[Group], results: Results) -> None:
    first = len(gallery.pictures)
    draw_sawtooths(gallery, "fig2", groups, [], results)
    del gallery.pictures[first + 1 :]  # the paper has only the head task's age


def _map(gallery: Gallery, groups: Sequence[Group], results: Results) -> None:
    draw_map(gallery, groups[0].runs, results)


def _starts(gallery: Gallery, groups: Sequence[Group], results: Results) -> None:
    draw_over_time(
        gallery,
        "fig6",
        groups,
        ["agent.lambda_init"],
        results,
        faint=True,
        until=_FIG6_SLOTS,
        heading="Runtime performance under different initial values of λ",
        colours=[_START_COLOURS[group.settings["agent.lambda_init"]] for group in groups],
    )


def _agents(gallery: Gallery, groups: Sequence[Group], results: Results) -> None:
    draw_over_time(gallery, "fig7", groups, varied_keys(groups), results, log_aoi=True)


def _ddpgs(gallery: Gallery, groups: Sequence[Group], results: Results) -> None:
    draw_over_time(gallery, "fig8", groups, varied_keys(groups), results)


def _sizes(gallery: Gallery, groups: Sequence[Group], results: Results) -> None:
    draw_sweep(gallery, "fig9", groups, "system.num_devices", "aoi_mean", log=False)


def _budgets(gallery: Gallery, groups: Sequence[Group], results: Results) -> None:
    draw_sweep(gallery, "fig10", groups, "system.budget_multiplier", "aoi_mean", log=False)


FIGURES = (
    PaperFigure(("fig2",), plain("dpds"), _one_device, "agent=dpds record.per_device=true"),
    PaperFigure(("fig5",), plain("dpds"), _map, "agent=dpds"),
    PaperFigure(
        ("fig6a", "fig6b"),
        swept("agent.lambda_init", ["dpds"], *_START_COLOURS),
        _starts,
        "experiment=lambda_init",
    ),
    PaperFigure(
        ("fig6a_as_released", "fig6b_as_released"),
        swept("agent.lambda_init", ["dpds_original"], *_START_COLOURS),
        _starts,
        "experiment=as_released",
    ),
    PaperFigure(("fig7a", "fig7b"), plain(*FOUR), _agents, "experiment=benchmarks"),
    PaperFigure(
        ("fig8a", "fig8b"), plain("addpg", "dddpg"), _ddpgs, "experiment=ddpg", paper.DDPG_SLOTS
    ),
    PaperFigure(
        ("fig9",), swept("system.num_devices", FOUR, *_SIZES), _sizes, "experiment=num_devices"
    ),
    PaperFigure(
        ("fig10",),
        swept("system.budget_multiplier", FOUR, *_MULTIPLIERS),
        _budgets,
        "experiment=energy_budget",
    ),
)


def draw_paper(gallery: Gallery, groups: Sequence[Group], results: Results) -> list[str]:
    """Draw each figure from those of `groups` that repeat the paper's. Returns what is missing."""
    missing = []
    for figure in FIGURES:
        chosen, absent = _choose(figure, groups)
        first = len(gallery.pictures)
        if chosen:
            figure.draw(gallery, chosen, results)
        drawn = gallery.pictures[first:]
        gallery.pictures[first:] = [
            replace(picture, name=name) for picture, name in zip(drawn, figure.names, strict=False)
        ]
        title, cure = " and ".join(figure.names), f"Its runs come from: {figure.command}"
        if not drawn:
            missing.append(f"{title}: not drawn, as no finished run fits. {cure}")
            continue
        if absent:
            missing.append(f"{title}: drawn without {_listed(absent)}. {cure}")
        if (slots := chosen[0].settings["slots"]) < figure.slots and figure.draw is not _map:
            missing.append(
                f"{title}: the runs have {slots:,} of the paper's {figure.slots:,} slots."
            )
    return missing


def _choose(figure: PaperFigure, groups: Sequence[Group]) -> tuple[list[Group], list[Point]]:
    """The figure's groups at one length, and the points that have none.

    The paper's length comes first, and then the length that has the most points.
    """
    if figure.draw is _one_device:
        groups = [group for group in groups if _has_device_trace(group)]
    fitting = [g for point in figure.points for g in groups if is_at(g, point)]
    lengths = [group.settings["slots"] for group in fitting]
    if not lengths:
        return [], figure.points
    slots = max(lengths, key=lambda n: (n == figure.slots, lengths.count(n), n))
    chosen = [group for group in fitting if group.settings["slots"] == slots]
    return chosen, [point for point in figure.points if not any(is_at(g, point) for g in chosen)]


def _has_device_trace(group: Group) -> bool:
    return any((run.folder / files.DEVICE_TRACE).exists() for run in group.runs)


def _listed(points: Sequence[Point]) -> str:
    """The points in words, with each agent's values together."""
    values: dict[str, list[str]] = {}
    for agent, changes in points:
        if agent in values:
            values[agent] += [f"{value:g}" for value in changes.values()]
        else:
            values[agent] = [point_name((agent, changes))]
    return "; ".join(", ".join(words) for words in values.values())
