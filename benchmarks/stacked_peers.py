"""Many small problems, and very wide ones, as a user who knows NumPy would write them."""

import numpy as np
from scipy.spatial.distance import cdist

# Problems are taken in chunks whose distances stay in the cache.
ENTRIES_AT_ONCE = 2**16


def distances(x: np.ndarray) -> np.ndarray:
    """[problem, row, row]."""
    if x.ndim == 2:
        return np.abs(x[:, :, None] - x[:, None, :])
    squares = x @ x.swapaxes(1, 2)
    norms = np.einsum("kii->ki", squares).copy()
    squares *= -2
    squares += norms[:, :, None]
    squares += norms[:, None, :]
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def chunks(x: np.ndarray) -> list[slice]:
    step = max(ENTRIES_AT_ONCE // x.shape[1] ** 2, 1)
    return [slice(start, start + step) for start in range(0, len(x), step)]


def dcor(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    def covariance(a: np.ndarray, b: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        products = np.einsum("kij,kij->k", a, b) / a.shape[1] ** 2
        return products - 2 * (u * v).mean(axis=1) + u.mean(axis=1) * v.mean(axis=1)

    found = []
    for chunk in chunks(x):
        a = distances(x[chunk])
        b = distances(y[chunk])
        u = a.mean(axis=1)
        v = b.mean(axis=1)
        spread = np.sqrt(covariance(a, a, u, u) * covariance(b, b, v, v))
        found.append(covariance(a, b, u, v) / spread)
    return np.sqrt(np.concatenate(found))


def sorted_sums(x: np.ndarray) -> np.ndarray:
    """Of the distances over all pairs, for each row of x."""
    n = x.shape[1]
    return np.sort(x, axis=1) @ (2.0 * np.arange(n) - n + 1)


def energy_distance_by_sorting(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    n = x.shape[1]
    m = y.shape[1]
    in_x = sorted_sums(x)
    in_y = sorted_sums(y)
    between = sorted_sums(np.hstack([x, y])) - in_x - in_y
    return 2 * (between / (n * m) - in_x / n**2 - in_y / m**2)


def energy_score(forecast: np.ndarray, observed: np.ndarray) -> np.ndarray:
    errors = np.linalg.norm(forecast - observed[:, None], axis=2).mean(axis=1)
    spreads = [distances(forecast[chunk]).mean(axis=(1, 2)) for chunk in chunks(forecast)]
    return errors - np.concatenate(spreads) / 2


def energy_distance_by_cdist(x: np.ndarray, y: np.ndarray) -> float:
    return 2 * cdist(x, y).mean() - cdist(x, x).mean() - cdist(y, y).mean()


def eqdist_etest(x: np.ndarray, permutations: int) -> float:
    """Of two halves. It returns the statistic, having made the replicates too."""
    n = len(x)
    signs = np.repeat([1.0, -1.0], n // 2)
    shuffled = np.random.default_rng(1).permuted(np.tile(signs, (permutations, 1)), axis=1)
    contrasts = np.vstack([signs, shuffled])
    return -(contrasts @ distances(x[None])[0] * contrasts).sum(axis=1)[0] / n
