"""Commands that plan multiruns and then sum them up: the benchmark, tuning and evaluation."""

from typing import Literal

Status = Literal["finished", "failed", "interrupted"]
TUNING = "tune.json"
