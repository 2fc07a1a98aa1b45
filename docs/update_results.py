"""Refresh docs/results.md from a plotted campaign: python docs/update_results.py DIR.

It rewrites the tables between `<!-- NAME -->` and `<!-- end -->`, and fills docs/results/ with the
figures that the page shows. The prose must then be read against the new numbers.
"""

import re
import shutil
import sys
from pathlib import Path

from PIL import Image

from dpds.report.claims import judge
from dpds.report.find import find
from dpds.report.groups import group_runs, varied_keys
from dpds.report.labels import in_order
from dpds.report.tables import readable_rows

PAGE = Path(__file__).with_name("results.md")
ASSETS = PAGE.with_suffix("")
WIDTH_PX, COLOURS = 700, 256
Rows = list[dict[str, str]]


def markdown(rows: Rows) -> str:
    """A table of the columns that hold something."""
    columns = [column for column in rows[0] if any(row[column] for row in rows)]
    lines = [columns, ["---"] * len(columns), *([row[c] for c in columns] for row in rows)]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def tables(campaign: Path) -> dict[str, Rows]:
    """The rows of each experiment, and of the claims."""
    results, found = find([campaign], newest=False), {}
    for study in results.studies:
        groups = group_runs(study.runs, results.bounds)
        found[study.name] = readable_rows(in_order(groups, varied_keys(groups)))
    claims = judge([run for study in results.studies for run in study.runs])
    found["claims"] = [
        {
            "": str(number),
            "Claim, and our criterion": f"{row['claim']} *{row['criterion']}*",
            "Measured": row["measured"],
            "Verdict": f"**{row['verdict']}**",
            "Seeds": "".join(re.findall(r"holds in (\d+ of \d+)", row["basis"])),
        }
        for number, row in enumerate(claims, 1)
    ]
    return found


def copy_figures(figures: Path, names: list[str]) -> None:
    """Small PNGs with their numbers, and the two tables."""
    ASSETS.mkdir(exist_ok=True)
    for name in names:
        with Image.open(figures / f"{name}.png") as image:
            image.thumbnail((WIDTH_PX, 10 * WIDTH_PX), Image.Resampling.LANCZOS)
            small = image.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
            small.save(ASSETS / f"{name}.png", optimize=True)
    for name in (*names, "results", "claims"):
        shutil.copyfile(figures / f"{name}.csv", ASSETS / f"{name}.csv")


def main(campaign: Path) -> None:
    page, rows = PAGE.read_text(encoding="utf-8"), tables(campaign)
    marked = re.compile(r"(<!-- (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
    page = marked.sub(lambda match: f"{match[1]}\n{markdown(rows[match[2]])}\n{match[3]}", page)
    copy_figures(campaign / "figures", re.findall(r"results/(\w+)\.png", page))
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
