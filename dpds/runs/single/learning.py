"""How a run's age and spending developed, in the few numbers that a benchmark needs."""

from dataclasses import replace
from typing import Any

from dpds.core.ledgers import Span
from dpds.metrics import DROPPED, METRICS, budget_ratios
from dpds.summaries import Leading

_POINTS = 6


def measure(whole: Span, lead: Leading) -> dict[str, Any]:
    """The summary's `whole_run` and `learning_curve`.

    The curve has a point for 1/32, 1/16, ... and all of the run. Each has what the tail would have
    shown if the run had ended there.
    """
    stops = sorted({whole.stop // 2**halvings for halvings in range(_POINTS)} - {0})
    curve = [_stretch(replace(whole, start=stop // 2, stop=stop), lead) for stop in stops]
    return {"whole_run": _stretch(whole, lead), "learning_curve": curve}


def _stretch(span: Span, lead: Leading) -> dict[str, float | None]:
    _, aoi = METRICS[lead.weighted].measure(span)
    _, dropped_share = METRICS[DROPPED].measure(span)
    ratios = budget_ratios(span)
    return {
        "slots": span.stop,
        "aoi": aoi,
        "budget_ratio": None if ratios is None else float(ratios.max()),
        "dropped_share": dropped_share,
    }
