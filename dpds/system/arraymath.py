"""Write a formula once, for NumPy arrays and for torch tensors. Nothing here imports torch."""

import sys
from typing import Any

import numpy as np

from dpds.core.encoding import is_tensor


def library(values: Any) -> Any:
    """`torch` for a tensor, and else `numpy`. Both have `where`, `log1p`, `sqrt` and many more.

    Examples:
        >>> import numpy as np
        >>> snr = np.array([1.0, 3.0])
        >>> library(snr).log2(1 + snr).tolist()
        [1.0, 2.0]
    """
    return sys.modules["torch"] if is_tensor(values) else np


def like(constants: Any, values: Any) -> Any:
    """NumPy's `constants`, such as one per device, in a form that can be combined with `values`."""
    return values.new_tensor(np.array(constants)) if is_tensor(values) else constants


def normal_cdf(values: Any) -> Any:
    """Φ, the standard normal distribution function. Q(x) is Φ(−x)."""
    if is_tensor(values):
        return library(values).special.ndtr(values)
    from scipy.special import ndtr  # slow to import

    return ndtr(values)
