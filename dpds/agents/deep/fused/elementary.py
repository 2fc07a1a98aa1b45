"""exp and log1p in float32, as polynomials. LLVM vectorises these, and not calls to libm."""

import numpy as np

from dpds.core.compiled import inlined

F = np.float32
_LN2 = F(np.log(2))
_SQRT_HALF_BITS = 0x3F3504F3


@inlined
def exp(x: F) -> F:
    """e^x = 2^k · e^r with |r| ≤ ln(2)/2. Saturates beyond ±80; NaN stays NaN."""
    x = F(-80) if x < F(-80) else x
    x = F(80) if x > F(80) else x
    k = np.floor(x / _LN2 + F(0.5))
    r = x - k * _LN2
    series = F(1 / 24) + r * (F(1 / 120) + r * F(1 / 720))
    series = F(1) + r * (F(1) + r * (F(1 / 2) + r * (F(1 / 6) + r * series)))
    return series * np.int32((np.int32(k) + 127) << 23).view(np.float32)


@inlined
def log1p(x: F) -> F:
    """ln(1 + x) for x ≥ 0, from 1 + x = 2^k · m and ln m = 2·artanh((m − 1)/(m + 1))."""
    bits = F(F(1) + x).view(np.int32)
    k = np.int32(np.int32(bits - _SQRT_HALF_BITS) >> 23)
    m = np.int32(bits - (k << 23)).view(np.float32)
    t = (m - F(1)) / (m + F(1))
    t2 = t * t
    return F(k) * _LN2 + t * (F(2) + t2 * (F(2 / 3) + t2 * (F(2 / 5) + t2 * F(2 / 7))))
