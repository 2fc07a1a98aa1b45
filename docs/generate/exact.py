"""The tables of exact.md."""

from docs.generate import one_sender, queues
from docs.generate.stored import Rows


def tables() -> dict[str, Rows]:
    """Those of the queues, and that of the one-sender problem."""
    return queues.tables() | one_sender.tables()
