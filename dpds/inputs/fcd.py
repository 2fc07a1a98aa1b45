"""SUMO's floating car data (`--fcd-output`): its default format, XML, and the names in it."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from xml.parsers import expat

from dpds.inputs.table import MAX_ROWS, Table

XML_START = re.compile(rb"(\xef\xbb\xbf)?\s*<(\?xml|fcd-export)")  # SUMO writes it under any name
_ROADS = re.compile("(vehicle|person)_(lane|edge)")


class FcdTable(Table):
    """A row for each position, and one with the time alone for each step, as it may be empty."""

    def __init__(self, path: Path, key: str, raw: bytes) -> None:
        super().__init__(path, key)
        self.names = ["timestep_time", "id", "x", "y"]
        rows: list[tuple[int, str, str, str, str, str]] = []
        root = time = ""
        parser = expat.ParserCreate()

        def add(element: str, attributes: dict[str, str]) -> None:
            nonlocal root, time
            root = root or element
            if root != "fcd-export":
                raise self.error(
                    f"it holds <{root}>, and the only XML that can be read is SUMO's "
                    "<fcd-export>. Run SUMO with --fcd-output, or save a table as CSV."
                )
            if element == "timestep":
                time = attributes.get("time", "")
            if element in ("timestep", "vehicle", "person", "container"):
                name, x, y = (attributes.get(each, "") for each in ("id", "x", "y"))
                rows.append((parser.CurrentLineNumber, element, time, name, x, y))
                self.limit(len(rows), MAX_ROWS, "rows")

        parser.StartElementHandler = add
        try:
            parser.Parse(raw, True)
        except (expat.ExpatError, LookupError, ValueError) as error:  # the last two: its encoding
            raise self.error(
                f"the XML is broken ({error}). If SUMO was stopped early, let it finish."
            ) from None
        if not rows:
            raise self.error("there is no timestep. Check the export that made the file.")
        self.lines, elements, times, ids, x, y = zip(*rows, strict=True)
        self.rows, self.cells = len(rows), dict(enumerate([times, _apart(ids, elements), x, y]))


def road_columns(table: Table) -> list[int]:
    """The columns of the lane and the edge in SUMO's CSV, if it has both."""
    found = {m[2]: i for i, name in enumerate(table.names) if (m := _ROADS.fullmatch(name))}
    return [found["lane"], found["edge"]] if len(found) == 2 else []


def mover_ids(table: Table, device: int) -> list[str]:
    """Each row's id. SUMO's CSV has all in one column, but a person has an edge and no lane."""
    if not (columns := road_columns(table)):
        return table.texts(device)
    roads = zip(*map(table.texts, columns), strict=True)
    kinds = ["person" if edge and not lane else "vehicle" for lane, edge in roads]
    return _apart(table.texts(device), kinds)


def _apart(ids: Sequence[str], kinds: Sequence[str]) -> list[str]:
    """SUMO lets a person have a vehicle's id. They become person_0 and vehicle_0."""
    movers = list(zip(kinds, ids, strict=True))
    uses = Counter(name for _, name in set(movers) if name)
    return [f"{kind}_{name}" if uses[name] > 1 else name for kind, name in movers]
