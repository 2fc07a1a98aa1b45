"""Words for agents and keys, in figures and tables."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from dpds.metrics import METRICS
from dpds.report.loading.jobs import FROZEN
from dpds.report.stats.groups import Group, varied_keys
from dpds.report.stats.runs import MARKS
from dpds.summaries import caveats

# The name, colour and marker of each of our agents. The colours are from the colour-blind-safe
# palettes of Okabe and Ito, and of Tol.
STYLES: dict[str, tuple[str, str, str | tuple[int, int, int]]] = {
    "dpds": ("DPDS", "#0072B2", "o"),
    "dpds_steered": ("Steered DPDS", "#AA4499", "d"),
    "dpds_shared": ("Shared DPDS", "#BB5566", (7, 0, 0)),
    "dpds_shared_frozen": ("Shared DPDS, frozen value", "#EE99AA", (7, 1, 0)),
    "pds_general": ("General PDS", "#000000", "*"),
    "dpl": ("DPL", "#E69F00", "s"),
    "dpds_original": ("DPDS as released", "#004466", (6, 1, 0)),
    "dpl_original": ("DPL as released", "#8A5F00", (8, 1, 0)),
    "lpo": ("LPO", "#009E73", "^"),
    "coo": ("COO", "#CC79A7", "v"),
    "addpg": ("A-DDPG", "#882255", "<"),
    "dddpg": ("D-DDPG", "#44AA99", ">"),
    "pds": ("Tabular PDS", "#332288", "p"),
    "qlearning": ("Q-learning", "#999933", "h"),
    "lyapunov": ("Lyapunov", "#56B4E9", "P"),
    "fpds": ("FPDS", "#D55E00", "D"),
    "npds": ("NPDS", "#228833", "X"),
    "fixed_value": ("Fixed formula", "#997700", (3, 1, 0)),
    "random": ("Random", "#999999", "x"),
    "round_robin": ("Round robin", "#B8A038", "1"),
    "max_age": ("Max-age", "#EE3377", "+"),
    "max_weight": ("Max-weight", "#225555", "2"),
    "whittle": ("Whittle", "#6F4C9B", "3"),
    "ppo": ("PPO", "#994F00", "4"),
    "ppo_offline": ("PPO, offline", "#EE7733", (4, 1, 0)),
    "sac_offline": ("SAC, offline", "#6699CC", (6, 2, 0)),
    "random_actions": ("Random actions", "#555555", (5, 2, 0)),
    "replay": ("Replay", "#777777", "8"),
}
AGENTS = {agent: name for agent, (name, _, _) in STYLES.items()}
# For each key: the label of an axis, and the pattern for a value in a legend.
_KEYS = {
    "slots": ("Length of the run (slots)", "{} slots"),
    "system.num_devices": ("Number of devices N", "N = {}"),
    "system.e_max_watts": ("Power budget per device (W)", "{} W"),
    "system.budget_multiplier": ("Budget multiplier", "multiplier {}"),
    "system.arrivals.rate": ("Arrival rate (tasks per slot)", "rate {}"),
    "system.max_senders": ("Senders per slot, at most", "at most {} sending"),
    "metrics.aoi_limit": ("AoI limit (slots)", "limit {}"),
    "system.mobility.speed_mps": ("Speed (m/s)", "{} m/s"),
    "agent.lambda_init": ("Initial λ (slots per J)", "initial λ = {}"),
}
_UNITS = {"hz": "Hz", "w": "W", "s": "s", "m": "m", "j": "J", "bits": "bits", "slots": "slots"}


def counted(count: int, noun: str) -> str:
    """Such as "1 run" and "2 runs"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def axis_label(key: str) -> str:
    """A key's name and its unit."""
    if key in _KEYS:
        return _KEYS[key][0]
    unit = _UNITS.get(key.rpartition("_")[2])
    return f"{key} ({unit})" if unit else key


def with_limit(text: str, groups: Sequence[Group]) -> str:
    """A metric's heading or axis, with the value of `metrics.aoi_limit` if the groups share one."""
    limits = {group.reference("aoi_limit") for group in groups} - {None}
    return text.replace("> limit", f"> {limits.pop():.12g}") if len(limits) == 1 else text


def settings_label(group: Group, keys: Iterable[str]) -> str:
    """The group's values of those `keys` that it has. The agent's label gives its allowance."""
    unsaid = {"agent.budget_factor", *group.usual}
    shown = [key for key in keys if key in group.settings and key not in unsaid]
    return ", ".join(setting_label(key, group.settings[key]) for key in shown)


def marks(group: Group) -> str:
    """The signs of MARKS that apply to the group, each after a space."""
    return "".join(f" {MARKS[flag].sign}" for flag in group.flags)


def remarks(group: Group, *, marked: bool = True) -> str:
    """What follows the group's name or its age: shares such as that dropped, and its marks."""
    shares = [name for name in caveats(*(run.summary for run in group.runs)) if group.has(name)]
    text = "".join(f", {group.mean(name):.0%} {METRICS[name].caveat}" for name in shares)
    return text + marks(group) if marked else text


def agent_label(group: Group, *, allowance: bool = True) -> str:
    """The agent's name, with what sets it apart: a larger budget, or a frozen policy."""
    factor = group.settings["agent.budget_factor"]
    notes = []
    if allowance and factor != 1:
        notes.append(f"{factor:.12g}× budget")
    if FROZEN in group.settings:
        notes.append("frozen")
    name = group.first.name or AGENTS.get(group.agent, group.agent)
    return f"{name} ({', '.join(notes)})" if notes else name


def group_label(group: Group, keys: Iterable[str], *, allowance: bool = True) -> str:
    """The agent and its values of `keys`. A user's name has no allowance, unless that varies."""
    keys = list(keys)
    allowance &= not group.first.name or "agent.budget_factor" in keys
    parts = (agent_label(group, allowance=allowance), settings_label(group, keys))
    return ", ".join(filter(None, parts))


def bound_label(owners: Sequence[Group], shown: Sequence[Group]) -> str:
    """The name of the bound of `owners`. It says whose it is, if others in `shown` have another."""
    if len(owners) == len(shown):
        return "Lower bound"
    names = []
    for key in dict.fromkeys((*varied_keys(shown), "agent.budget_factor")):
        values = {group.settings.get(key) for group in owners}
        if len(values) > 1 or all(group.settings.get(key) in values for group in shown):
            continue
        if key == "agent.budget_factor":
            names.append(f"{values.pop():.12g}× budget")
        elif key.startswith("system."):
            names.append(settings_label(owners[0], [key]))
    return ", ".join(filter(None, ["Lower bound", *names]))


def basis(groups: Sequence[Group]) -> str:
    """How long the runs were, and how many seeds stand behind each number."""
    slots = _span(group.settings["slots"] for group in groups)
    seeds = _span(len(group.runs) for group in groups)
    return f"{slots} slots, {seeds} {'seed' if seeds == '1' else 'seeds'}"


def seeds_label(group: Group) -> str:
    """How many seeds stand behind the group's numbers, and what became of the others."""
    failed, twins = sum(run.failed for run in group.missing), len(group.twins)
    others = {
        "failed": failed,
        "unfinished": len(group.missing) - failed,
        "identical": twins and twins + 1,
    }
    notes = ", ".join(f"{count} {fate}" for fate, count in others.items() if count)
    planned = len(group.runs) + len(group.missing) + twins
    return f"{len(group.runs)} of {planned} ({notes})" if notes else str(len(group.runs))


def in_order(groups: Iterable[Group], keys: Sequence[str]) -> list[Group]:
    """As the user chose, or else our agents first; each by its values of `keys`."""
    ranks = {name: rank for rank, name in enumerate(AGENTS)}

    def place(group: Group) -> tuple[Any, ...]:
        values = (group.settings.get(key) for key in keys)
        order = [value_order(value) for value in values]
        usual = ranks.get(group.agent, len(ranks)), group.agent
        return group.first.rank, usual, FROZEN in group.settings, order

    return sorted(groups, key=place)


def value_order(value: Any) -> tuple[float, str]:
    """Numbers in rising order, "on" before "off", and text last."""
    if isinstance(value, bool):
        return -value, ""
    return (value, "") if isinstance(value, int | float) else (math.inf, str(value))


def _span(counts: Iterable[int]) -> str:
    ordered = sorted(set(counts))
    return f"{ordered[0]:,} to {ordered[-1]:,}" if len(ordered) > 1 else f"{ordered[0]:,}"


def setting_label(key: str, value: Any) -> str:
    """One key and its value, in words."""
    name = key.removeprefix("system.").removeprefix("agent.")
    if isinstance(value, bool):
        return f"{name} {'on' if value else 'off'}"
    if value is None:
        return f"{name.removesuffix('._target_')} unset"
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    if key.endswith("._target_"):
        return f"{name.removesuffix('_target_').rstrip('.')} {text.rpartition('.')[2]}".strip()
    if key.endswith("._code_"):
        return f"{name.removesuffix('_code_').rstrip('.')} code {text[7:15]}".strip()
    if text.startswith("sha256:"):
        return f"{name} with hash {text[7:15]}"
    if key == FROZEN:
        return text
    return _KEYS[key][1].format(text) if key in _KEYS else f"{name} = {text}"
