"""A cell as docs/generate/dpds_shared.py reads it."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

from dpds.studies.result import Result


class Cell(NamedTuple):
    """One agent on one system and seed."""

    agent: str
    system: str
    result: Result | None

    @classmethod
    def from_plain(cls, cell: Mapping[str, Any]) -> "Cell":
        """From a study's cell."""
        names = {field.name for field in dataclasses.fields(Result)}
        row = {key: value for key, value in cell.get("result", {}).items() if key in names}
        return cls(cell["agent"], cell["system"], Result(**row) if row else None)
