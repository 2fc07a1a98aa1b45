"""The ages in the ready-made worlds, from the stored runs of sweeps/worlds.yaml."""

from docs.generate.stored import Campaign, Rows, Runs, age_cell
from dpds.report.stats.runs import lead_among

SYSTEMS = (
    "harvesting",
    "three_stations",
    "whole_tasks",
    "sampling",
    "squared_age",
    "stale_gains",
    "server_deadlines",
    "rush_hour",
    "combined",
)
AGENTS = ("pds_general", "fixed_value", "lyapunov", "dpds_shared")


def tables() -> dict[str, Rows]:
    """Every table of the page."""
    campaign, rows = Campaign("worlds"), []
    for system in SYSTEMS:
        runs = {agent: campaign.runs(agent, f"system={system}") for agent in AGENTS}
        row = {"System": f"`{system}`", "Measure": lead_among(runs["lyapunov"]).noun}
        rows.append(row | {f"`{agent}`": _cell(runs[agent]) for agent in AGENTS})
    return {"worlds": rows}


def _cell(runs: Runs) -> str:
    if not runs["broke_budget"].any():
        return age_cell(runs)
    return f"{age_cell(runs)} ({runs['budget_ratio'].max() - 1:.0%})"
