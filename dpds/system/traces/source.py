"""The keys that open a file and point to its columns."""

import fnmatch
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from dpds.core.schema import Index, InputFile
from dpds.system.traces.delimited import Decimal, Header, TextTable
from dpds.system.traces.matrix import MatrixTable
from dpds.system.traces.names import listing, natural, plain
from dpds.system.traces.table import Table

Column = Index | str  # a position from 0, a name, a pattern, or "auto"


@dataclass(kw_only=True, eq=False)
class Source:
    """A text table, or a matrix in a .npy or .mat file."""

    path: InputFile
    header: Header
    decimal: Decimal
    variable: str | None
    transpose: bool

    key: ClassVar[str]  # the config group

    def open(self) -> Table:
        """The file, with its columns named but not yet loaded."""
        path = Path(self.path)
        if path.suffix.lower() in (".npy", ".mat"):
            return MatrixTable(path, self.key, self.variable, self.transpose)
        table = TextTable(path, self.key, self.header, self.decimal)
        if self.transpose:
            raise table.error(f"only .npy and .mat can be turned. Set {self.key}.transpose=false.")
        return table


def select(table: Table, choice: Column, role: str, taken: Collection[int | None]) -> list[int]:
    """The columns that the key `role` points to. A pattern leaves out those in `taken`."""
    setting = f"{table.key}.{role}={choice}"
    names = [plain(name) for name in table.names]
    if isinstance(choice, int):
        if str(choice) in names and names.index(str(choice)) != choice:
            raise table.error(
                f"{setting} may be a position or a name. For the name, write \"'{choice}'\"."
            )
        found = [choice] if choice < len(names) else []
    else:
        found = [i for i, name in enumerate(names) if fnmatch.fnmatchcase(name, plain(choice))]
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
        found = [i for i, name in enumerate(table.names) if known.fullmatch(plain(name))]
        found = [column for column in found if column not in taken]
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
