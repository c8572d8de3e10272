"""From sums of distances to V- and U-statistics, and the rule for what is only rounding.

Arguments may be numbers or arrays, which broadcast.
"""

import sys
from typing import Any

import numpy as np

# The rounding that a sum keeps, relative to the size of its terms. The kernels' compensated sums
# lose one or two epsilons whatever n is, and centring combines several of them.
ROUNDING = 16 * sys.float_info.epsilon


def fewest_rows(unbiased: bool) -> int:
    """A U-statistic divides by n (n - 3)."""
    return 4 if unbiased else 2


def pair_count(n: Any, unbiased: bool) -> Any:
    return n * (n - 3) if unbiased else n * n


def centring_offsets(row_sums: np.ndarray, unbiased: bool, total: Any = None) -> np.ndarray:
    """Return the u for which a_ij - u_i - u_j is the double-centred or U-centred matrix."""
    n = row_sums.shape[-1]
    if total is None:
        total = np.add.reduce(row_sums, axis=-1, keepdims=True)
    if unbiased:
        return row_sums / (n - 2) - total / (2 * (n - 1) * (n - 2))
    return row_sums / n - total / (2 * n * n)


def centred_product(products: Any, row_products: Any, totals: Any, n: Any, unbiased: bool) -> Any:
    """Return the V- or U-statistic, from sum a_ij b_ij, sum a_i. b_i. and a.. b.."""
    if unbiased:
        centred = products - 2 * row_products / (n - 2) + totals / ((n - 1) * (n - 2))
    else:
        centred = products - 2 * row_products / n + totals / (n * n)
    return centred / pair_count(n, unbiased)


def variances(n: np.ndarray | float, moments: np.ndarray, unbiased: bool) -> np.ndarray:
    """The `moments` are the total, the sum of squares and the sum of squared row sums."""
    total, squares, row_squares = moments
    variance = centred_product(squares, row_squares, total * total, n, unbiased)
    return np.where(variance > noise_floor(squares, squares, n), variance, 0)


def noise_floor(a_squares: Any, b_squares: Any, n: Any) -> Any:
    """Return the largest centred product that counts as 0, from sum a_ij^2 and sum b_ij^2."""
    return ROUNDING * (a_squares * b_squares) ** 0.5 / (n * n)
