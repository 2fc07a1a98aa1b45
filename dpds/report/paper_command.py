"""The `plot --paper` command."""

import contextlib
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from dpds.core.errors import DpdsError
from dpds.report.figures.canvas import Gallery
from dpds.report.figures.paper import draw_paper
from dpds.report.loading.choose import choose_agents
from dpds.report.loading.find import OUTPUTS, find_in
from dpds.report.options import Options
from dpds.report.output import publish
from dpds.report.render import to_csv
from dpds.report.stats.groups import group_runs
from dpds.report.verdicts import paper
from dpds.report.verdicts.claims import verdict_rows
from dpds.store import PUBLISHED, Store


def plot_paper(
    folders: Sequence[Path], out: Path | None = None, options: Options | None = None
) -> Path:
    """Write the paper's figures and claims.csv from the runs in `folders`, and return where.

    With no folders, take the project's stored runs.
    """
    options = options or Options()
    for flag in ("metrics", "caption", "label", "pivot"):
        if getattr(options, flag):
            raise DpdsError(f"--{flag} does not apply to the paper's figures. Drop it, or --paper.")
    roots = [Path(folder) for folder in folders]
    if roots:
        contents, remarks = paper_files(roots, options)
    else:
        contents, remarks = stored_paper_files(options)
    if remarks:
        print("Missing, and warnings:", *remarks, sep="\n  ")
    names = [name.removesuffix(".pdf") for name in contents if name.endswith(".pdf")]
    if not names:
        raise DpdsError(
            "No finished run has the paper's system and agents. `sweep quick` makes short ones, "
            "and with no folder, `plot --paper` draws ours."
        )
    if out is None:
        stamped = OUTPUTS / f"paper_figures_{datetime.now():%Y-%m-%d_%H-%M-%S_%f}"
        out = roots[0] / "paper_figures" if len(roots) == 1 else stamped
    publish(Path(out), contents, "plot --paper")
    print(f"Wrote {', '.join(names)} and claims.csv to {out}")
    return Path(out)


def stored_paper_files(options: Options) -> tuple[dict[str, bytes], list[str]]:
    """`paper_files` of the stored runs, which the CSV files name by their place in the store."""
    kept = Store(PUBLISHED)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        root = Path("store")
        root.mkdir()
        for name in kept.keys():  # noqa: SIM118
            if name.partition("/")[0] in paper.AGENTS and kept.has_trace(name):
                kept.unpack(name, root / name)
        return paper_files([root], options)


def paper_files(roots: Sequence[Path], options: Options) -> tuple[dict[str, bytes], list[str]]:
    """Every file by name, and what is missing from them."""
    results = find_in(roots)
    for study in results.studies:
        study.runs = [paper.without_arithmetic(run) for run in study.runs]
    claims = verdict_rows([run for study in results.studies for run in study.runs])
    choose_agents(results, options)
    groups = group_runs([run for study in results.studies for run in study.runs], {})
    gallery = Gallery({group.agent for group in groups}, options=options)
    missing = draw_paper(gallery, [replace(g, usual=frozenset()) for g in groups], results)
    contents = gallery.files() | {"claims.csv": to_csv(claims).encode()}
    return contents, [*missing, *results.note_lines()]
