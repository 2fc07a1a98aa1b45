"""The tables of learners.md."""

from docs.generate import general, presets, shared
from docs.generate.stored import Rows


def tables() -> dict[str, Rows]:
    """Those of `pds_general`, of the ready-made worlds and of `dpds_shared`."""
    return general.tables() | presets.tables() | shared.tables()
