"""What a user who knows NumPy would write. None of it checks its input."""

from collections.abc import Iterator
from typing import Any

import numpy as np

PAIRS_AT_ONCE = 4096


def pair_blocks(n: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    i, j = np.triu_indices(n, 1)
    for start in range(0, len(i), PAIRS_AT_ONCE):
        yield i[start : start + PAIRS_AT_ONCE], j[start : start + PAIRS_AT_ONCE]


def row_sums(x: np.ndarray) -> np.ndarray:
    """Of each column's distances, from its sorted values."""
    n, order = len(x), x.argsort(axis=0)
    ascending = np.take_along_axis(x, order, axis=0)
    below = ascending.cumsum(axis=0)
    sums = np.empty_like(x)
    by_rank = ascending * (2 * np.arange(1, n + 1) - n)[:, None] + below[-1] - 2 * below
    np.put_along_axis(sums, order, by_rank, axis=0)
    return sums


def covariances(x: np.ndarray, y: np.ndarray, corrected: bool = False) -> np.ndarray:
    """Of every column of x with every column of y, but for a constant factor."""
    n, products = len(x), np.zeros((x.shape[1], y.shape[1]))
    for i, j in pair_blocks(n):
        d = np.abs(x[i] - x[j])
        products += d.T @ (d if y is x else np.abs(y[i] - y[j]))
    a = row_sums(x)
    b = a if y is x else row_sums(y)
    rows, pairs = (n - 2, (n - 1) * (n - 2)) if corrected else (n, n * n)
    products -= a.T @ b / rows
    products += np.outer(a.sum(axis=0) / (2 * pairs), b.sum(axis=0))
    return products


def variances(x: np.ndarray) -> np.ndarray:
    n, a = len(x), row_sums(x)
    return n * n * x.var(axis=0) - (a * a).sum(axis=0) / n + a.sum(axis=0) ** 2 / (2 * n * n)


def dcor_matrix(x: np.ndarray, y: np.ndarray | None = None, corrected: bool = False) -> np.ndarray:
    table = covariances(x, x if y is None else y, corrected)
    own = [table.diagonal()] * 2 if y is None else [variances(x), variances(y)]
    table /= np.outer(*map(np.sqrt, own))
    return table if corrected else np.sqrt(table, out=table)


def dcor_matrix_with_gaps(x: np.ndarray) -> np.ndarray:
    """Every sum over the rows that two columns share is a product with a mask."""
    present, values = 1.0 * ~np.isnan(x), np.nan_to_num(x)
    n = present.T @ present
    products, squares, totals, row_products, row_squares = np.zeros((5, *n.shape))
    for value, has in zip(values, present, strict=True):
        both = present * has
        d = np.abs(values - value) * both
        rows = d.T @ both
        products += d.T @ d
        squares += (d * d).T @ both
        totals += rows
        row_products += rows * rows.T
        row_squares += rows * rows
    own = squares - 2 * row_squares / n + (totals / n) ** 2
    shared = products - 2 * row_products / n + totals * totals.T / n**2
    return np.sqrt(shared / np.sqrt(own * own.T))


def screen(x: np.ndarray, y: np.ndarray, permutations: int) -> np.ndarray:
    """Permuted copies of y are just more columns."""
    copies = np.random.default_rng(1).permuted(np.tile(y, (permutations, 1)), axis=1)
    table = covariances(x, np.column_stack([y, copies.T]))
    return (table >= table[:, :1]).mean(axis=1)


def scores(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The bias-corrected correlation of each column with all of y, without p-values."""
    n, b = len(x), np.sqrt(((y[:, None] - y) ** 2).sum(axis=2))
    b += b.sum() / ((n - 1) * (n - 2)) - np.add.outer(*[b.sum(axis=0) / (n - 2)] * 2)
    np.fill_diagonal(b, 0)
    products = sum(2 * b[i, j] @ np.abs(x[i] - x[j]) for i, j in pair_blocks(n))
    a = row_sums(x)
    own = 2 * n * n * x.var(axis=0) - 2 * (a * a).sum(axis=0) / (n - 2)
    return products / np.sqrt((own + a.sum(axis=0) ** 2 / ((n - 1) * (n - 2))) * np.vdot(b, b))


def dcor_of_squares(a: np.ndarray, b: np.ndarray) -> float:
    means = a.mean(axis=1), b.mean(axis=1)

    def covariance(p: np.ndarray, q: np.ndarray, u: np.ndarray, v: np.ndarray) -> float:
        return np.vdot(p, q) / p.size - 2 * (u @ v) / len(u) + u.mean() * v.mean()

    own = covariance(a, a, means[0], means[0]) * covariance(b, b, means[1], means[1])
    return float(np.sqrt(covariance(a, b, *means) / np.sqrt(own)))


def u_product(u: np.ndarray, v: np.ndarray) -> float:
    return float(np.vdot(u, v) / (len(u) * (len(u) - 3)))


def energy_distance(x: np.ndarray, y: np.ndarray) -> float:
    def mean_distance(a: np.ndarray, b: np.ndarray) -> float:
        norms, total = np.einsum("ij,ij->i", b, b), 0.0
        for block in np.array_split(a, len(a) // 500):
            squares = np.einsum("ij,ij->i", block, block)[:, None] + norms - 2 * block @ b.T
            total += np.sqrt(np.maximum(squares, 0)).sum()
        return total / (len(a) * len(b))

    return 2 * mean_distance(x, y) - mean_distance(x, x) - mean_distance(y, y)


def doubled_midranks(x: np.ndarray, tolerance: float = 0) -> tuple[np.ndarray, np.ndarray]:
    """Of each row, counted from 1; and the length of its longest run of ties."""
    n, order = x.shape[1], x.argsort(axis=1)
    is_new = np.diff(np.take_along_axis(x, order, axis=1), axis=1) > tolerance
    starts = np.broadcast_to(np.arange(n), x.shape)
    ends = starts + 1
    if not is_new.all():
        starts = np.maximum.accumulate(starts * np.pad(is_new, ((0, 0), (1, 0))), axis=1)
        ends = np.where(np.pad(is_new, ((0, 0), (0, 1))), ends, n)
        ends = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
    ranks = np.empty(x.shape, np.intp)
    np.put_along_axis(ranks, order, starts + ends, axis=1)
    return ranks, (ends - starts).max(axis=1)


def rank_polynomials(x: np.ndarray, model: Any) -> Iterator[np.ndarray]:
    """The three polynomials of each row of x, for a model of the outcome."""
    n, q = x.shape[1], model.basis_rows[: model.ends[0]]
    ranks, tied = doubled_midranks(x)
    scores = model.scores[ranks]
    scores -= (scores @ q.T * (tied <= n / 5)[:, None]) @ q
    u = model.places[doubled_midranks(scores, 1e-9)[0]]
    earlier: list[np.ndarray] = []
    for f in u, u * u, u * u * u:
        f = f - f @ q.T @ q
        for other in earlier:
            f -= np.einsum("ij,ij->i", f, other)[:, None] * other
        squares = np.einsum("ij,ij->i", f, f)
        earlier.append(f / np.sqrt(np.where(squares > 1e-9, squares, np.inf))[:, None])
        products = earlier[-1] @ model.basis_rows[len(q) :].T
        probed = products @ model.probes.T
        followed = products[:, : len(model.probes)]
        ends = model.ends - len(q)
        for start, stop, shares in zip(ends, ends[1:], model.shares, strict=False):
            stages = probed[:, start:stop], followed[:, start:stop]
            explained = np.column_stack([np.einsum("ij,ij->i", each, each) for each in stages])
            followed[:, start:stop] *= (explained > shares).any(axis=1, keepdims=True)
        yield earlier[-1] - followed @ model.basis_rows[len(q) : model.ends[-1]]


def rank_test(x: np.ndarray, model: Any) -> np.ndarray:
    """The p-values of the test on ranks against a number, without the effects."""
    from scipy.special import betainc

    found = []
    for start in range(0, x.shape[1], 500):
        sums = weights = 0.0
        block = np.ascontiguousarray(x[:, start : start + 500].T)
        for f, own_weights in zip(rank_polynomials(block, model), model.weights.T, strict=True):
            squares, g = f * f, model.residuals.T
            variances = np.maximum(squares @ model.variances.T, 0.6 * squares @ g**2)
            shares = (f @ g) ** 2 / np.maximum(variances, 1e-300) / model.free
            p = betainc((model.free - 1) / 2, 0.5, 1 - np.minimum(shares, 1))
            counted = own_weights * (squares.sum(axis=1) > 1e-9)[:, None]
            sums += (counted / np.tan(np.pi * p.clip(1e-300, 0.9))).sum(axis=1)
            weights += counted.sum(axis=1)
        found.append(np.where(weights, np.arctan2(weights, sums) / np.pi, 1))
    return np.concatenate(found)
