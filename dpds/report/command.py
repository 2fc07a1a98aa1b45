"""The `plot` command."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from dpds.core.errors import DpdsError
from dpds.report.figures.canvas import Gallery
from dpds.report.figures.experiments import draw_study, table_groups
from dpds.report.labels import counted
from dpds.report.loading.choose import choose_agents, choose_metrics
from dpds.report.loading.find import OUTPUTS, Results, find_in
from dpds.report.options import Options
from dpds.report.output import publish
from dpds.report.page import report_page
from dpds.report.render import to_csv
from dpds.report.tables import require_swept, table_files
from dpds.report.verdicts.claims import claims_of


def plot(folders: Sequence[Path], out: Path | None = None, options: Options | None = None) -> Path:
    """Write figures, tables and report.html for the results in `folders`, and return where.

    With no folders, take the newest results of each experiment under outputs/.
    """
    options = options or Options()
    roots = [Path(folder) for folder in folders]
    results = find_in(roots)
    if not results.studies:
        raise _nothing(roots, results)
    claims = claims_of(results.studies)  # of all agents, whichever are shown
    choose_agents(results, options)
    options = replace(options, metrics=choose_metrics(results, options.metrics))
    for study in results.studies:
        count = len(study.readable)
        sources = ", ".join(map(str, study.sources))
        print(f"Took {study.name}: {counted(count, 'run')} from {sources}")
    contents = _build(results, claims, options)
    if results.notes:
        print("Left out, and warnings:", *results.note_lines(), sep="\n  ")
    if out is None:
        stamped = OUTPUTS / f"figures_{datetime.now():%Y-%m-%d_%H-%M-%S_%f}"
        out = roots[0] / "figures" if len(roots) == 1 else stamped
    out = Path(out)
    publish(out, contents)
    figures = sum(name.endswith(".pdf") for name in contents)
    print(f"Wrote {counted(figures, 'figure')}, the tables and {out / 'report.html'}")
    return out


def _build(
    results: Results, claims: Sequence[dict[str, str]], options: Options
) -> dict[str, bytes]:
    """Every file of the report, by name."""
    agents = {run.settings["agent.name"] for study in results.studies for run in study.runs}
    if options.pivot is not None:
        require_swept(options.pivot, [table_groups(study, results) for study in results.studies])
    gallery = Gallery(agents, options=options)
    tables, pictures = {}, {}
    for study in results.studies:
        first = len(gallery.pictures)
        draw_study(gallery, study, results)
        groups = tables[study.name] = table_groups(study, results)
        pictures[study.name] = gallery.pictures[first:]
        for group in groups:
            for run in group.runs:
                if run.summary.get("versions") != group.runs[0].summary.get("versions"):
                    other = group.runs[0].folder
                    results.note(run.folder, f"averaged with {other}, which ran other versions")
    texts = {"report.html": report_page(results, tables, pictures, claims, options)}
    if claims:
        texts["claims.csv"] = to_csv(claims)
    if any(group.runs for groups in tables.values() for group in groups):
        texts |= table_files(tables, options)
    return gallery.files() | {name: text.encode(errors="replace") for name, text in texts.items()}


def _nothing(roots: Sequence[Path], results: Results) -> DpdsError:
    places = ", ".join(map(str, roots or [OUTPUTS.absolute()]))
    reasons = "".join(f"\n  {line}" for line in results.note_lines() if roots or OUTPUTS.exists())
    return DpdsError(
        f"There is no run to plot in {places}. Start one (agent=fpds, for example), or name a "
        f"folder that holds runs; a bound is drawn only beside the runs of its system.{reasons}"
    )
