"""The keys that open a file and point to its columns."""

import fnmatch
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from dpds.core.arrays import Ints
from dpds.core.schema import Index, InputFiles
from dpds.inputs.containers import WORKBOOKS, format_of, read_bytes
from dpds.inputs.delimited import Decimal, Header, TextTable
from dpds.inputs.fcd import XML_START, FcdTable
from dpds.inputs.matrix import MatrixTable
from dpds.inputs.names import composed, listing, natural, plain, spaced
from dpds.inputs.roster import Roster
from dpds.inputs.stack import Stack
from dpds.inputs.table import Table, doubt

Column = Index | str  # a position from 0, a name, a pattern, or "auto"


@dataclass(kw_only=True, eq=False)
class Source:
    """A text table, a workbook, SUMO's XML, or a matrix in a .npy or .mat file."""

    path: InputFiles
    header: Header
    decimal: Decimal
    variable: str | None
    transpose: bool
    devices: list[int | str] | None = None
    strict: bool = True

    key: ClassVar[str]  # the config group

    def open(self, missing: Sequence[float | str] = ()) -> Table:
        """The file, with its columns named but not yet loaded."""
        self.rosters: list[Roster] = []  # filled in as the file is read
        self.notes: dict[str, str] = {}  # likewise, by topic
        if isinstance(self.path, dict):
            table: Table = Stack(self.path, self.key, lambda path: self._open(path, missing))
        else:
            table = self._open(Path(self.path), missing)
        table.strict, self.title = self.strict, str(table.path)
        return table

    def describe(self) -> str:
        """What was understood."""
        lines = (f"  {topic + ':':9}{note}" for topic, note in self.notes.items())
        return "\n".join([f"{self.key}: {self.title}", *lines])

    def _open(self, path: Path, missing: Sequence[float | str]) -> Table:
        table: Table
        raw, suffix = read_bytes(path), format_of(path)
        if suffix in (".npy", ".mat"):
            table = MatrixTable(path, self.key, raw, self.variable, self.transpose)
        elif suffix == ".xml" or XML_START.match(raw):
            table = FcdTable(path, self.key, raw)
            if (self.header, self.decimal) != ("auto", "auto"):
                raise table.error(f"it is XML. Remove {self.key}.header and {self.key}.decimal.")
        else:
            table = TextTable(
                path, self.key, raw, self.header, self.decimal, self.variable, missing
            )
        if self.transpose and not table.numeric:
            raise table.error(f"only .npy and .mat can be turned. Set {self.key}.transpose=false.")
        if self.variable is not None and suffix not in (".mat", *WORKBOOKS):
            problem = f"it has no sheets or variables. Remove {self.key}.variable."
            doubt(table.error(problem), self.strict)
        if self.strict:  # it can change the order, which a stored run must keep
            table.names = [*map(composed, table.names)]
        return table

    def enrol(self, table: Table, roster: Roster, count: int, cure: str = "") -> list[int]:
        """Choose among the file's devices, of which `count` must remain. Returns their places."""
        places = roster.choose(self.devices)
        if len(places) > count:
            choose = f"choose some with {self.key}.devices=[...]"
            cure = f"{cure}, or {choose}" if cure else choose
        table.require_devices(roster.ids, count, cure or "mend the file")
        self.ids = roster.ids
        return places

    def owners(
        self, table: Table, device: int | None, count: int, cells: list[str] | None = None
    ) -> tuple[Ints, Roster]:
        """Each row's device, by its id or else its file. Only the chosen ones' rows stay wanted."""
        if device is not None:
            owner, ids = table.devices(device, cells)
            roster = Roster(table, ids, f"in column {table.names[device]}")
        else:
            assert isinstance(table, Stack)
            owner, roster = table.file, Roster(table, table.labels, "as file names", "labels")
        places = self.enrol(table, roster, count)
        self.rosters, table.wanted = [roster], np.isin(owner, places)
        return np.searchsorted(places, owner), roster


def select(table: Table, choice: Column, role: str, taken: Collection[int | None]) -> list[int]:
    """The columns that the key `role` points to. A pattern leaves out those in `taken`."""
    setting = f"{table.key}.{role}={choice}"
    names = [plain(composed(name)) for name in table.names]
    if isinstance(choice, int):
        if str(choice) in names and names.index(str(choice)) != choice:
            raise table.error(
                f"{setting} may be a position or a name. For the name, write \"'{choice}'\"."
            )
        found = [choice] if choice < len(names) else []
    else:
        pattern = plain(composed(choice))
        found = [i for i, name in enumerate(names) if fnmatch.fnmatchcase(name, pattern)]
        if re.search(r"[*?]", choice):
            found = [i for i in found if i not in taken and table.names[i]]
    if not found:
        raise table.error(f"{setting} matches no column. {table.column_list()}")
    if any(column in taken for column in found):
        raise table.error(f"{setting} is a column that is in use already. Choose another.")
    return in_order(table, found)


def select_one(
    table: Table,
    choice: Column | None,
    role: str,
    known: re.Pattern[str],
    taken: Collection[int | None] = (),
) -> int | None:
    """One column or none. "auto" looks for a `known` name."""
    if choice is None:
        return None
    if choice == "auto":
        free = {i: name for i, name in enumerate(table.names) if i not in taken}
        found = [i for i, name in free.items() if known.fullmatch(plain(name))]
        found = found or [i for i, name in free.items() if known.fullmatch(plain(spaced(name)))]
    else:
        found = select(table, choice, role, taken)
    if len(found) > 1:
        names = listing([table.names[column] for column in found])
        raise table.error(f"several columns may be the {role}: {names}. Set {table.key}.{role}.")
    return found[0] if found else None


def in_order(table: Table, columns: list[int]) -> list[int]:
    """Columns in the natural order of their names, which must differ."""
    names = {column: plain(table.names[column]) for column in columns}
    if len(set(names.values())) < len(columns):
        shown = listing([table.names[column] for column in columns])
        raise table.error(f"a name is repeated among the columns {shown}. Rename one.")
    return sorted(columns, key=lambda column: natural(names[column]))
