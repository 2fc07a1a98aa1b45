"""A sweep as a table of agents by the values of one key."""

from collections.abc import Sequence

from dpds.core.errors import DpdsError, suggest
from dpds.metrics import METRICS
from dpds.report.labels import dropped_label, group_label, marks, setting_label, value_order
from dpds.report.loading.jobs import without
from dpds.report.stats.groups import Group, split, varied_keys
from dpds.report.stats.intervals import rounded, with_half_width


class Best(str):
    """The text of a cell that a table shows in bold."""


def require_swept(key: str, studies: Sequence[Sequence[Group]]) -> None:
    """Raise unless `key` varies within one of the experiments."""
    swept = {name for groups in studies for name in varied_keys(groups)}
    if key not in swept:
        cure = suggest(key, swept) if swept else "No key does; drop --pivot."
        raise DpdsError(f"--pivot: {key} does not vary in these runs. {cure}")


def pivoted(groups: Sequence[Group], key: str, metric: str) -> list[dict[str, str]]:
    """A row for each setting of the other keys, and a column for each value of `key`."""
    others = [other for other in varied_keys(groups) if other != key]
    ordered = sorted(groups, key=lambda group: value_order(group.settings.get(key)))
    columns = split(ordered, lambda group: group.settings.get(key))
    best = {group for column in columns for group in _best(column, metric)}
    rows = []
    for line in split(groups, lambda group: without(group.settings, key)):
        row = {"Agent": group_label(line[0], others)}
        for column in columns:
            heading = setting_label(key, column[0].settings.get(key))
            row[heading] = ""
            for group in (group for group in line if group in column and group.has(metric)):
                text = (
                    with_half_width(*group.estimate(metric)) + dropped_label(group) + marks(group)
                )
                row[heading] = Best(text) if group in best else text
        rows.append(row)
    return rows


def _best(groups: Sequence[Group], metric: str) -> list[Group]:
    """Those with the lowest mean, as printed, of the groups whose number can be trusted.

    Only of an age or a power is less known to be better.
    """
    if metric not in METRICS or METRICS[metric].unit not in ("slots", "W") or len(groups) < 2:
        return []
    sound = [
        group
        for group in groups
        if group.has(metric)
        and not (group.broke_budget or group.queues_growing or group.missing or group.below_bound)
    ]
    lowest = min((group.mean(metric) for group in sound), default=None)
    return [group for group in sound if rounded(group.mean(metric)) == rounded(lowest)]
