"""The report as one HTML file that needs no other."""

import base64
from collections.abc import Mapping, Sequence
from html import escape

from dpds.report.figures.canvas import Picture
from dpds.report.loading.find import Results, Study
from dpds.report.options import Options
from dpds.report.render import tagged, to_html
from dpds.report.stats.groups import Group
from dpds.report.tables import readable_tables
from dpds.report.verdicts.claims import LEAST_SEEDS
from dpds.report.verdicts.paper import SYSTEM

_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>dpds report</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; max-width: 76em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums }
th, td { border-bottom: 1px solid #ccc; padding: .3em .7em; text-align: left; vertical-align: top }
figure { display: inline-block; width: 33em; max-width: 100%; margin: 1em; vertical-align: top }
.wide figure { display: block; width: 60em; margin: 2em 0 }
img { width: 100% }
figcaption, small { color: #555; font-size: 13px; overflow-wrap: anywhere }
</style>
</head>
<body>"""
_CLAIMS = (
    "From section VI of He, You and Quek, IEEE Transactions on Mobile Computing, 2024. Only "
    "finished runs of equal length, with the paper's system and agents, count. The criteria are "
    f"ours. A verdict needs the paper's length, at least {LEAST_SEEDS} seeds, no failed seed, and "
    "95% intervals, paired over the seeds, that lie on one side of the criterion. Ratios of AoI "
    "are averaged in their logarithms."
)


def report_page(
    results: Results,
    tables: Mapping[str, Sequence[Group]],
    pictures: Mapping[str, Sequence[Picture]],
    claims: Sequence[Mapping[str, str]],
    options: Options,
) -> str:
    """What was left out, the paper's claims, and each experiment's figures and results."""
    parts = [_HEAD, "<h1>dpds report</h1>"]
    if results.notes:
        parts += [
            "<h2>Left out, and warnings</h2><ul>",
            tagged("li", results.note_lines()),
            "</ul>",
        ]
    if claims:
        parts += ["<h2>The paper's claims</h2>", tagged("p", [_CLAIMS]), to_html(claims)]
    for study in results.studies:
        parts += [tagged("h2", [study.name]), tagged("p", [_origin(study)])]
        parts += map(_figure, pictures[study.name])
        for table in readable_tables(tables[study.name], options):
            parts += [to_html(table.rows), tagged("small", [table.caption])]
    return "\n".join([*parts, "</body>", "</html>", ""])


def pictures_page(title: str, paragraphs: Sequence[str], pictures: Sequence[Picture]) -> str:
    """A page of some text, and then of figures at the full width."""
    parts = [_HEAD, tagged("h1", [title]), tagged("p", paragraphs), '<div class="wide">']
    return "\n".join([*parts, *map(_figure, pictures), "</div>", "</body>", "</html>", ""])


def _origin(study: Study) -> str:
    """Where the runs are, and what no legend shows: how all of them differ from the paper's."""
    shared = set.intersection(*(set(run.settings.items()) for run in study.runs))
    changes = sorted(f"{key}={value}" for key, value in shared if SYSTEM.get(key, value) != value)
    unlike = f" Unlike the paper's system: {', '.join(changes)}." if changes else ""
    return f"From {', '.join(map(str, study.sources))}.{unlike}"


def _figure(picture: Picture) -> str:
    source = "data:image/png;base64," + base64.b64encode(picture.png).decode()
    caption = tagged("figcaption", [f"{picture.name}: {picture.caption}"])
    return f'<figure><img src="{source}" alt="{escape(picture.caption)}">{caption}</figure>'
