"""How strongly the data speak for each block of columns, by F-tests that count clusters."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from energy_py import _kernels
from energy_py._runtime import tasks
from energy_py._sums.clusters import Clusters

from .basis import Basis
from .blocks import Family

# A block that leaves less than this share of the residuals fits them exactly.
_EXACT = 1e-6
# Smaller p-values come near to underflow.
_LEAST_P_VALUE = 1e-250


class Target(NamedTuple):
    """A target has some columns of `values`, and their `residuals` from a `basis`."""

    values: np.ndarray
    basis: Basis
    residuals: np.ndarray


class Offer(NamedTuple):
    """These blocks could join a basis. `evidence` is minus the logarithm of p, as [target, block].

    `places` has each block's family, and its position there.
    """

    places: list[tuple[int, int]]
    df: np.ndarray
    evidence: np.ndarray


def offer_of(
    families: Sequence[Callable[[], Family]], targets: Sequence[Target], units: Clusters
) -> Offer:
    """Try every block against every target. The first target's basis starts with the others'."""
    columns = np.column_stack([targets[0].basis.columns, *(each.residuals for each in targets)])
    ends = np.cumsum([targets[0].basis.width, *(each.residuals.shape[1] for each in targets)])

    def fits_of(make: Callable[[], Family]) -> tuple[np.ndarray, np.ndarray]:
        family = make()
        bounds = np.cumsum([0, *family.widths], dtype=np.intp)
        fit = partial(_kernels.selection.block_fits, family.overlaps(columns), bounds)
        fits = [fit(each.basis.width, *ends[k : k + 2]) for k, each in enumerate(targets)]
        if units.are_rows:
            return np.array(fits), np.ones(len(family.widths))
        running = np.r_[0, family.clumping(units).cumsum()]
        return np.array(fits), np.diff(running[bounds]) / np.maximum(family.widths, 1)

    by_family = list(tasks.run(fits_of, families, len(families), "basis", local=True))
    places = [(k, own) for k, (_, each) in enumerate(by_family) for own in range(len(each))]
    fits, clumping = (np.concatenate(parts, axis=-1) for parts in zip(*by_family, strict=True))
    evidence = [
        _f_test(df, explained, _free(target, clumping, units), target.residuals)
        for (df, explained), target in zip(fits, targets, strict=True)
    ]
    return Offer(places, fits[:, 0].max(axis=0).astype(np.intp), np.array(evidence))


def _free(target: Target, clumping: np.ndarray, units: Clusters) -> np.ndarray | int:
    """Return the residual degrees of freedom, over each block's design effect (Moulton, 1990).

    `clumping` is 1 for a block that ignores the clusters, and their size for one that follows them.
    """
    free = units.n - target.basis.width
    if units.are_rows:
        return free
    variance = np.vdot(target.residuals, target.residuals) / free
    free_between = max(units.n - (units.sums(target.basis.columns) ** 2).sum(), 1)
    inflation = (units.sums(target.residuals) ** 2).sum() / (variance * free_between)
    size = units.sizes @ units.sizes / units.n
    correlation = np.clip((inflation - 1) / (size - 1), 0, 1)
    return np.asarray(free / (1 + correlation * np.maximum(clumping - 1, 0)))


def _f_test(
    df: np.ndarray, explained: np.ndarray, free: np.ndarray | int, residuals: np.ndarray
) -> np.ndarray:
    """Return minus the logarithm of each block's p-value, with the columns pooled."""
    from scipy.special import betainc

    covariances = residuals.T @ residuals
    total = covariances.trace()
    # Columns that are unequal or correlated count as fewer independent ones.
    columns = total**2 / np.vdot(covariances, covariances)
    fitted_df = columns * np.maximum(df, 1) / 2
    free_df = columns * np.maximum(free - df, 1) / 2
    left = np.clip(1 - explained / total, _EXACT, 1)
    p_values = betainc(free_df, fitted_df, left)
    exact = -np.log(np.maximum(p_values, _LEAST_P_VALUE))
    # Far in the tail, Chernoff's bound takes over.
    by_chance = free_df / (free_df + fitted_df)
    bound = free_df * np.log(by_chance / left) + fitted_df * np.log(1 - by_chance)
    return np.where(p_values > _LEAST_P_VALUE, exact, np.maximum(exact, bound)) * (df > 0)


def combined(evidence: np.ndarray, targets: Sequence[Target]) -> np.ndarray:
    """Combine one target or two by Fisher's rule, which favours the blocks that they share.

    Related targets give the same evidence twice, which Brown's (1975) correction allows for.
    """
    if len(targets) == 1:
        return np.array(evidence[0])
    a, b = (target.residuals for target in targets)
    overlap = np.linalg.norm(a.T @ b) ** 2 / (np.linalg.norm(a.T @ a) * np.linalg.norm(b.T @ b))
    scaled = np.maximum(evidence, 0).sum(axis=0) / (1 + overlap)
    return np.asarray(scaled - (1 - overlap) / (1 + overlap) * np.log1p(scaled))
