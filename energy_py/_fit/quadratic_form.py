"""The law of a positive quadratic form in normal variables."""

import math

import numpy as np


def upper_tail(weights: np.ndarray, x: float) -> float:
    """P(sum weights_k Z_k^2 > x), to relative accuracy however far out.

    This inverts the moment generating function M, integrating M(s) exp(-s x) / s along two rays
    from the integrand's saddle point. There the integrand has the size of the answer and hardly
    oscillates, whereas Imhof's integral finds a small tail as a difference of large terms.
    """
    if x <= 0:
        return 1.0
    branch_point = 1 / (2 * weights.max())
    low = 0.0
    high = branch_point
    for _ in range(50):
        saddle = (low + high) / 2
        if (weights / (1 - 2 * weights * saddle)).sum() - 1 / saddle > x:
            high = saddle
        else:
            low = saddle
    # The trapezoid rule in the log of the distance along the ray.
    step = 0.05
    along = min(saddle, branch_point - saddle) * np.exp(np.arange(-36, 16, step) + 0.4j * math.pi)
    s = saddle + along
    log_terms = -np.log(1 - 2 * np.outer(s, weights)).sum(axis=1) / 2 - s * x
    with np.errstate(under="ignore"):
        tail = (np.exp(log_terms) * along / s).imag.sum() * step / math.pi
    return min(max(float(tail), 0.0), 1.0)
