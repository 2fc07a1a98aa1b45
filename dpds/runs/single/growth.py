"""Whether a run fell behind for good, so that its figures depend on its length."""

from dataclasses import replace

import numpy as np

from dpds.core.ledgers import Span


def is_growing(whole: Span) -> bool:
    """Whether the backlog rose from each quarter to the next, and clearly so in the last.

    A steady rise from zero makes the last quarter 7/5 of the third.
    """
    slots = whole.stop
    if slots < 4:
        return False
    second, third, last = (
        replace(whole, start=slots * k // 4, stop=slots * (k + 1) // 4).mean("queued")
        for k in (1, 2, 3)
    )
    noise = 2 + np.sqrt(whole.system.num_devices) / 2
    return bool(second < third and last > 1.15 * third and last - third > noise)
