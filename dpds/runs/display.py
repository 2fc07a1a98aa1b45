"""What the terminal shows when work ends."""

from collections.abc import Sequence
from pathlib import Path

from dpds.config.job_config import JobConfig
from dpds.config.plan import Job
from dpds.core.files import BUDGET_TOLERANCE, TRACEBACK
from dpds.core.identity import system_key, weights_differ
from dpds.metrics import METRICS
from dpds.report.render import to_text
from dpds.runs.commands import command
from dpds.runs.multi.multirun import MultirunOutcome
from dpds.runs.single.loop import Summary
from dpds.summaries import BOUNDS, caveats, is_impossible, leading, limits_of, reported, with_limits

_MOST_DEVICES_NAMED = 10
# The metrics that a run's report has sentences for. Any other with a `terminal` gets a plain line.
_OWN_LINES = (
    *("aoi_tail", "weighted_aoi_tail", "receiver_aoi_tail", "weighted_receiver_aoi_tail"),
    "power_w_tail",
)
_LIMITS = {
    "aoi_floor": "floor",
    "aoi_lower_bound": "bound",
    "weighted_aoi_floor": "w. floor",
    "weighted_aoi_lower_bound": "w. bound",
}
_IMPOSSIBLE = (
    "WARNING: the AoI is clearly below the proven lower bound, which cannot be. Something has "
    "falsified the run, so do not report it."
)


def job_report(summary: Summary, folder: Path) -> str:
    """The summary of one run or one bound."""
    if "infeasible" in summary:
        return f"{_bound_text(summary)}\nFolder: {folder}"
    if summary["status"] != "finished":
        done = f" after {summary['slots_done']:,} slots" if summary["slots_done"] else ""
        return f"Interrupted{done}. Continue with: {command('resume', folder)}"
    queues = "not growing"
    if summary["queues_growing"]:
        queues = "WARNING: still growing, or an age is. The AoI will rise with the run's length"
    lines = _age_lines(summary)
    if is_impossible(summary, JobConfig.read(folder).system.num_devices):
        lines.append(_IMPOSSIBLE)
    budget = "no budget" if summary["budget_w"] is None else f"budget {summary['budget_w']:.4g} W"
    lines.append(f"Power    tail {summary['power_w_tail']:.4g} W; {budget}")
    lines += [
        f"{metric.terminal:8} {summary[name]:.4g} {metric.unit}".rstrip()
        for name, metric in METRICS.items()
        if metric.terminal and summary.get(name) is not None
        if name not in (*_OWN_LINES, leading(summary).plain, leading(summary).weighted)
    ]
    if summary["worst_budget_ratio"] is not None:
        lines.append(f"Budgets  {_budgets(summary)}")
    lines += [f"Queues   {queues}", f"Folder   {folder}", f"Plot it  {command('plot', folder)}"]
    opening = (
        f"{summary['agent']}, seed {summary['seed']}: {summary['slots_done']:,} slots, "
        f"{summary['ms_per_slot']:.3g} ms each. The tail is the second half."
    )
    return "\n  ".join([opening, *lines])


def _budgets(summary: Summary) -> str:
    over = summary["devices_over_budget"]
    worst = f"the worst used {summary['worst_budget_ratio']:.3f} times its own"
    if not over:
        return f"every device kept its budget, to within {BUDGET_TOLERANCE - 1:.0%}; {worst}"
    named = ", ".join(map(str, over[:_MOST_DEVICES_NAMED]))
    if len(over) > _MOST_DEVICES_NAMED:
        named += ", ..."
    return f"WARNING: {len(over)} over budget (device {named}); {worst}"


def _age_lines(summary: Summary) -> list[str]:
    """What leads comes first, with its caveats, such as the share dropped."""
    lead, weighted = leading(summary), summary.get("weights_differ")
    head = f"AoI      tail {summary['aoi_tail']:.3f}, mean {summary['aoi_mean']:.3f} slots"
    lines = {"aoi_tail": f"{head}; {_limits(summary, '')}"}
    if weighted:
        text = f"Weighted tail {summary['weighted_aoi_tail']:.3f} slots"
        lines["weighted_aoi_tail"] = f"{text}; {_limits(summary, 'weighted_')}"
    if summary.get("receiver_aoi_tail") is not None:  # a run of an earlier format may lack it
        text = f"Receiver tail {summary['receiver_aoi_tail']:.3f}"
        if weighted:
            text += f", weighted {summary['weighted_receiver_aoi_tail']:.3f}"
        if summary["receiver_peak_aoi_tail"] is not None:
            text += f", peak {summary['receiver_peak_aoi_tail']:.3f}"
        lines["receiver_aoi_tail"] = f"{text} slots"
    if lead.plain not in lines:
        tail = "weighted tail" if weighted else "tail"
        lines[lead.plain] = f"{lead.noun.capitalize():8} {tail} {summary[lead.weighted]:.4g}"
    shares = (f"; {summary[name]:.1%} {METRICS[name].caveat}" for name in caveats(summary))
    shown = [lines.pop(lead.plain) + "".join(shares), *lines.values()]
    return [*shown, f"Ignores  {', '.join(summary['ignores'])}"] if summary["ignores"] else shown


def _limits(summary: Summary, prefix: str) -> str:
    floor, bound = (limits_of(summary)[f"{prefix}aoi_{key}"] for key in ("floor", "lower_bound"))
    if floor is None:
        return "no floor is proved"
    return f"floor {floor:.3f}" + (f", lower bound {bound:.3f}" if bound else "")


def _bound_text(result: Summary) -> str:
    if result["infeasible"]:
        return (
            "Infeasible: no scheduler can keep both the budgets and finite queues in this system."
        )
    lines = []
    for prefix, noun in (("", "AoI"), ("weighted_", "weighted AoI")):
        bound, floor = (result.get(f"{prefix}aoi_{key}") for key in ("lower_bound", "floor"))
        if bound is not None and (not prefix or result.get("weights_differ", True)):
            lines.append(
                f"No scheduler that keeps the budgets has a long-run {noun} below "
                f"{int(bound * 1e4) / 1e4:.4f} slots"
                + ("." if floor is None else f" (floor {floor:.4f}).")
            )
    return "\n".join(lines)


def job_list(jobs: Sequence[Job]) -> str:
    """What a dry run shows."""
    rows = [
        {"job": job.folder, "experiments": ",".join(job.experiments), "overrides": _label(job)}
        for job in jobs
    ]
    return to_text(rows)


def multirun_report(results: MultirunOutcome, root: Path) -> str:
    """A row for each job, then what went wrong and what to do next."""
    pairs = list(zip(results.manifest.jobs, results.outcomes, strict=True))
    bounds = {r["system_key"]: r for _, r in pairs if "system_key" in r}
    headings = _headings(results.outcomes, any(weights_differ(job.config) for job, _ in pairs))
    rows: list[dict[str, str]] = []
    notes: dict[str, None] = {}
    for job, outcome in pairs:
        bound = bounds.get(system_key(job.config), outcome)
        result: Summary = outcome | {key: bound.get(key) for key in BOUNDS}
        result |= limits_of(result)
        impossible = job.config.task == "run" and is_impossible(
            result, job.config.system.num_devices
        )
        warnings = {
            "below the bound": impossible,
            "over budget": result.get("devices_over_budget"),
            "queues growing": result.get("queues_growing"),
            "infeasible": result.get("infeasible"),
            "as if in the paper's world": result.get("ignores"),
        }
        row = {"job": job.folder, "overrides": _label(job), "status": result["status"]}
        for key, heading in headings.items():
            row[heading] = "" if result.get(key) is None else f"{result[key]:.4g}"
        rows.append(row | {"": ", ".join(text for text, applies in warnings.items() if applies)})
        notes |= dict.fromkeys(result.get("notes", []))
        if impossible:
            notes[f"Job {job.folder}: {_IMPOSSIBLE}"] = None
        if result["status"] == "failed":
            notes[
                f"Job {job.folder} failed: {result['error']} ({root / job.folder / TRACEBACK})"
            ] = None
    unfinished = sum(result["status"] != "finished" for result in results.outcomes)
    if unfinished:
        advice = f"{unfinished} of {len(pairs)} jobs are not finished. Continue with: "
        advice += command("resume", root)
    else:
        advice = f"Folder: {root}\nPlot it: {command('plot', root)}"
    return "\n".join([to_text(rows), *notes, advice])


def _headings(summaries: Sequence[Summary], weighted: bool) -> dict[str, str]:
    """The numbers of a multirun's table, by their keys in a summary."""
    lead, names = leading(*summaries), reported(*summaries, weighted=weighted)
    own = {name: METRICS[name].terminal or METRICS[name].caveat for name in names}
    own[lead.plain] = own[lead.plain] or lead.noun
    own = {name: heading for name, heading in own.items() if heading}
    known = own | _LIMITS
    headings = {key: known[key] for key in with_limits(list(own)) if key in known}
    return headings | {"worst_budget_ratio": "worst/budget"}


def _label(job: Job) -> str:
    own = [text for text in job.overrides if not text.startswith(("experiment=", "checkpoint."))]
    return " ".join(["bound", *own] if job.config.task == "bound" else own)
