"""How a run's age and spending developed, in the few numbers that a benchmark needs."""

from dataclasses import replace
from typing import Any

from dpds.core.ledgers import Span
from dpds.metrics import DROPPED, METRICS, leading, power_w

_POINTS = 6


def measure(whole: Span) -> dict[str, Any]:
    """The summary's `whole_run` and `learning_curve`.

    The curve has a point for 1/32, 1/16, ... and all of the run. Each has what the tail would have
    shown if the run had ended there.
    """
    stops = sorted({whole.stop // 2**halvings for halvings in range(_POINTS)} - {0})
    curve = [_stretch(replace(whole, start=stop // 2, stop=stop)) for stop in stops]
    return {"whole_run": _stretch(whole), "learning_curve": curve}


def _stretch(span: Span) -> dict[str, float | None]:
    _, aoi = METRICS[leading(span.system.objective).weighted].measure(span)
    _, dropped_share = METRICS[DROPPED].measure(span)
    return {
        "slots": span.stop,
        "aoi": aoi,
        "budget_ratio": float((power_w(span) / span.system.budget_w).max()),
        "dropped_share": dropped_share,
    }
