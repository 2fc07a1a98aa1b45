"""Regenerate the manual's measured tables and figures from the store: python docs/update_results.py

A page's table stands between `<!-- NAME -->` and `<!-- end -->`. Its rows come from `tables()` in
the module of docs/generate/ that has the page's name, whose `figures(folder)`, if any, draws into
docs/results/. A table that the page does not show goes there too, as PAGE_NAME.csv. The prose must
then be read against the new numbers.
"""

import argparse
import importlib
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import ModuleType

import pandas as pd

from dpds.config.job_config import JobConfig
from dpds.core import files
from dpds.core.errors import DpdsError
from dpds.runs.jobs import outcome
from dpds.store import PUBLISHED, Store

DOCS = Path(__file__).resolve().parent
RESULTS = DOCS / "results"
MARKED = re.compile(r"(<!-- (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
Rows = Sequence[Mapping[str, str]]


def pages() -> list[Path]:
    """The pages that have generated tables or figures."""
    return [
        page
        for page in sorted(DOCS.glob("*.md"))
        if MARKED.search(page.read_text("utf-8"))
        or (DOCS / "generate" / f"{page.stem}.py").exists()
    ]


def generator(page: Path) -> ModuleType:
    """The module that makes the tables and figures of `page`."""
    return importlib.import_module(f"docs.generate.{page.stem}")


def markdown(rows: Rows | str) -> str:
    """A table of the columns that hold something. Text is Markdown already."""
    if isinstance(rows, str):
        return rows
    columns = [column for column in rows[0] if any(row[column] for row in rows)]
    lines = [columns, ["---"] * len(columns), *([row[c] for c in columns] for row in rows)]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def filled(text: str, tables: Mapping[str, Rows | str]) -> str:
    """A page with its tables as `tables` has them."""
    if absent := [match[2] for match in MARKED.finditer(text) if match[2] not in tables]:
        raise DpdsError(f"The store has no runs for the tables {', '.join(absent)}.")
    return MARKED.sub(lambda match: f"{match[1]}\n{markdown(tables[match[2]])}\n{match[3]}", text)


def contents(page: Path) -> dict[Path, str]:
    """The page and its CSV files, as the store gives them."""
    text, tables = page.read_text("utf-8"), generator(page).tables()
    shown = {match[2] for match in MARKED.finditer(text)}
    texts = {page: filled(text, tables)}
    for name in tables.keys() - shown:
        plain = pd.DataFrame(tables[name]).to_csv(index=False, lineterminator="\n")
        texts[RESULTS / f"{page.stem}_{name}.csv"] = re.sub(r"[`\\]|\*\*", "", plain)
    return texts


def store_finished(root: Path) -> None:
    """Add the finished jobs under `root` that the store lacks."""
    if not root.is_dir():
        raise DpdsError(f"{root} is not a folder. Name a run, a multirun or a campaign.")
    kept = Store(PUBLISHED)
    for path in sorted(root.glob(f"**/{files.CONFIG}")):
        job = path.parents[1]
        config = JobConfig.read(job)
        if outcome(job, config)["status"] == "finished" and not kept.has(config):
            kept.add(job)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folders", nargs="*", type=Path, metavar="DIR", help="first store the finished runs here")
    add("--pages", metavar="A,B", help="only these, such as results")
    args = parser.parse_args()
    known = {page.stem: page for page in pages()}
    chosen = args.pages.split(",") if args.pages else list(known)
    if unknown := set(chosen) - known.keys():
        parser.error(f"--pages has {', '.join(known)}, and not {', '.join(sorted(unknown))}")
    sys.path.insert(0, str(DOCS.parent))
    try:
        for folder in args.folders:
            store_finished(folder)
        for page in (known[name] for name in chosen):
            module = generator(page)
            for path, text in contents(page).items():
                path.write_text(text, encoding="utf-8")
            if hasattr(module, "figures"):
                module.figures(RESULTS)
            print(f"Wrote {page}")
    except DpdsError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
