"""A phenotype, as a function from genotypes to the statistics of SNPs."""

from __future__ import annotations

import numpy as np

from ball_py._balls.divergence_sums import pairwise_divergences, two_sample_divergences
from ball_py._balls.ranked import Balls
from energy_py._base import condensed
from energy_py._base.reading.variable import Variable


def tied_share(variable: Variable) -> float:
    """The share of the pairs of subjects who have the same phenotype."""
    if variable.is_distance:
        apart = sum(map(np.count_nonzero, condensed.blocks(variable.values)))
        return 1 - apart / len(variable.values)
    counts = np.bincount(variable.row_kinds())
    return float((counts * (counts - 1)).sum()) / (variable.n * (variable.n - 1))


def _combine(divergences: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The sum over pairs of groups of na nb / (na + nb) times their divergence."""
    a = sizes[..., :, None]
    b = sizes[..., None, :]
    return (divergences * (a * b / np.maximum(a + b, 1))).sum(axis=(1, 2)) / 2


class RankedPhenotype:
    """`sizes` is one row of group sizes, or a row for each labelling."""

    def __init__(self, variable: Variable) -> None:
        self._balls = Balls(variable)
        self._balls.keep_rows()

    def __call__(self, labels: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        if sizes.shape == (2,):
            divergences = two_sample_divergences(self._balls, sizes, labels)[:, 0]
            return divergences * (sizes.prod() / sizes.sum())
        return _combine(pairwise_divergences(self._balls, sizes, labels)[..., 0], sizes)


class CasesAndControls:
    """With two values a ball holds one of them or both, so the counts of cases say everything.

    If two groups have shares p and q of cases, their divergence is (p - q)^2 times
    p^2 + (1 - p)^2 + q^2 + (1 - q)^2.
    """

    def __init__(self, kinds: np.ndarray) -> None:
        self._cases = np.flatnonzero(kinds == np.bincount(kinds).argmin())

    def __call__(self, labels: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        count = len(labels)
        groups = sizes.shape[-1]
        cells = labels[:, self._cases] + groups * np.arange(count)[:, None]
        cases = np.bincount(cells.ravel(), minlength=count * groups).reshape(count, groups)
        rows = np.maximum(sizes, 1)
        alike = (cases / rows) ** 2 + (1 - cases / rows) ** 2
        a = np.s_[..., :, None]
        b = np.s_[..., None, :]
        # In whole numbers, so that equal shares differ by exactly 0.
        gaps = (cases[a] * rows[b] - cases[b] * rows[a]) / (rows[a] * rows[b])
        return _combine(gaps**2 * (alike[a] + alike[b]), sizes)


Phenotype = RankedPhenotype | CasesAndControls


def phenotype_for(variable: Variable) -> Phenotype:
    if not variable.is_distance:
        kinds = variable.row_kinds()
        if kinds.max() == 1:
            return CasesAndControls(kinds)
    return RankedPhenotype(variable)
