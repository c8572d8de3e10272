"""Hommel's adjustment of p-values, in O(n log n) time."""

import numpy as np

from energy_py._runtime import memory


def adjust_sorted(ascending: np.ndarray, tests: int) -> np.ndarray:
    """Return the least p-values of so many `tests`, adjusted.

    At level a, let h be the size of the largest set of tests that Simes's test does not reject.
    Hommel rejects a test if h p <= a. With s[i] the greatest level at which h exceeds i, the least
    level that rejects is the least over i of max(i p, s[i]).
    """
    memory.require(200 * tests, f"Hommel's adjustment of {tests} tests")
    simes = _simes_of_largest(np.r_[ascending, np.ones(tests - len(ascending))])
    levels = np.r_[np.maximum.accumulate(simes[::-1])[::-1], 0]
    # i p rises with i and s[i] falls, so the least is where they cross.
    crossing = 1 + np.searchsorted(-levels[1:] / np.arange(1, tests + 1), -ascending)
    return np.minimum(crossing * ascending, levels[crossing - 1])


def _simes_of_largest(ascending: np.ndarray) -> np.ndarray:
    """Return Simes's p-value for the largest 1, 2, ... of these.

    Leaving out the c least, it is the number that remain times the least slope from the point
    (c, 0) to a point (rank, p). That line touches the lower convex hull of the points.
    """
    p = [0.0, *ascending.tolist()]
    hull = [0]
    for k in range(1, len(p)):
        while len(hull) > 1:
            i, j = hull[-2:]
            if (p[j] - p[i]) * (k - j) < (p[k] - p[j]) * (j - i):
                break
            hull.pop()
        hull.append(k)
    ranks = np.array(hull)
    heights = np.array(p)[ranks]
    # Where the line through each edge meets 0. Only the first edge, from (0, 0), can be level.
    runs = np.diff(ranks)[1:] * (heights[1:-1] / np.diff(heights)[1:])
    meets_zero = np.r_[0, ranks[1:-1] - runs]
    left_out = np.arange(len(ascending))[::-1]
    touched = np.searchsorted(meets_zero, left_out, side="right")
    return (len(ascending) - left_out) * heights[touched] / (ranks[touched] - left_out)
