"""P-values for the bias-corrected distance correlation r, without permutations.

Under permutation, z = r sqrt(n (n - 3) / 2) has mean 0 and variance 1 exactly. With a_k and b_l
the eigenvalues of the two U-centred matrices, each scaled to norm 1, z is close in law to the sum
of (a_k b_l / sqrt 2) (Z_kl^2 - 1) over independent normal Z_kl.

Heavy tails on both sides add rare jumps, when two outliers meet, that this law lacks. They show
as "extra" skewness in z's exact third moment. A little of that is allowed for; more is a warning.
So is one variable that rests on a few rows, as z is then a sum of too few terms to be smooth.
The constants were set by simulation, of the kind in benchmarks/spectral_accuracy.py.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from energy_py import _kernels
from energy_py._base.inference import doubts
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count
from energy_py._sums.centring import pair_count
from energy_py._sums.inner_products import InnerProducts
from energy_py._sums.tuning import TAIL_CYCLES

from .spectra import EIGENVALUE_CUBES, ENTRY_CUBES, spectrum

# The exact third moment of the sum of A_ij B_ij is the sum of c f(A) f(B) / (n (n-1) ... (n-k+1))
# over these (c, k, s, t), where f(A) = s sum A_ij^3 + t trace A^3.
_THIRD_MOMENT = (
    (4, 2, 1, 0),
    (24, 3, -1, 0),
    (8, 3, 0, 1),
    (8, 4, 2, 0),
    (24, 4, 1, -1),
    (6, 4, 2, 0),
    (12, 5, -4, 2),
    (1, 6, 16, -8),
)
# Jumps weigh more in the far tail than their skewness says, so twice the extra is added, beyond
# the share that light tails have too.
_JUMP_WEIGHT = 2
_HARMLESS_SHARE = 0.05
# Past this much extra, plus this share of the law's own, p near 1e-5 can be three times too low.
_MOST_EXTRA = 0.04
_MOST_SHARE = 0.14
# Two variables of two or three values make a coarse lattice too. Even splits have an extra of about
# 4.3 / n, which does no harm. Past this much more, or this much in all, p near 1e-5 is over twice
# too low against the exact law of their table, however many rows there are.
_EVEN_SPLITS = 4.3
_MOST_ADDED_IF_COARSE = 0.012
_MOST_IF_COARSE = 0.07
# The fewest rows that one variable may rest on; more beside one that has at most three values.
_FEWEST_ROWS = 6
_FEWEST_BESIDE_COARSE = 20


class Approximation(NamedTuple):
    """P-values, and for each whether the law is known not to fit."""

    p_values: np.ndarray
    doubtful: np.ndarray

    def warn_of_doubts(self, remedy: str) -> None:
        if self.doubtful.any():
            doubts.warn_of_approximation(remedy)


def approximate(
    x: np.ndarray, y: np.ndarray, pairs: np.ndarray, correlations: np.ndarray, n: int
) -> Approximation:
    """P-values for these correlations. Each of `pairs` names a row of the spectra `x` and `y`."""
    z = correlations * math.sqrt(pair_count(n, unbiased=True) / 2)
    i, j = pairs.T
    own = math.sqrt(8) * np.abs(x[:, EIGENVALUE_CUBES][i] * y[:, EIGENVALUE_CUBES][j])
    extra = extra_skewness(x, y, pairs, n)
    skewing = _JUMP_WEIGHT * (extra - _HARMLESS_SHARE * own)
    threads = thread_count(len(z) * TAIL_CYCLES)
    work = partial(_kernels.tails.upper_tails, x, y, pairs, z, skewing, threads)
    found = tasks.run_spans(work, tasks.spans(len(z), TAIL_CYCLES), "p-values", local=True)
    coarse = _at_most(x, 2)[i] & _at_most(y, 2)[j]
    most_if_coarse = min(_EVEN_SPLITS / n + _MOST_ADDED_IF_COARSE, _MOST_IF_COARSE)
    most = np.where(coarse, most_if_coarse, _MOST_EXTRA + _MOST_SHARE * own)
    doubtful = (extra > most) | _too_sparse(x, i, y, j) | _too_sparse(y, j, x, i)
    return Approximation(np.concatenate(list(found)), doubtful)


def _at_most(spectra: np.ndarray, eigenvalues: int) -> np.ndarray:
    """Whether each has no more than this many, as one with just one more distinct value has."""
    return np.abs(spectra[:, eigenvalues]) < 1e-12


def _too_sparse(x: np.ndarray, i: np.ndarray, y: np.ndarray, j: np.ndarray) -> np.ndarray:
    """If m rows carry a variable, the cubes of its scaled entries add up to about 1 / m."""
    fewest = np.select([_at_most(y, 0), _at_most(y, 3)], [0, _FEWEST_BESIDE_COARSE], _FEWEST_ROWS)
    return np.abs(x[:, ENTRY_CUBES])[i] * fewest[j] > 1


def approximate_one(gram: InnerProducts) -> Approximation:
    """The p-value for the first two samples of `gram`, which must hold U-statistics."""
    pair = np.zeros((1, 2), np.int32)
    r = np.array([gram.correlation(0, 1)])
    return approximate(spectrum(gram, 0), spectrum(gram, 1), pair, r, gram.n)


def extra_skewness(x: np.ndarray, y: np.ndarray, pairs: np.ndarray, n: int) -> np.ndarray:
    """The exact skewness of z under permutation less the law's."""
    form = np.zeros((2, 2))
    for c, k, *f in _THIRD_MOMENT:
        if k <= n:
            form += np.outer(f, f) * (c / math.perm(n, k))
    form *= (pair_count(n, unbiased=True) / 2) ** 1.5
    form[1, 1] -= math.sqrt(8)
    cubes = [ENTRY_CUBES, EIGENVALUE_CUBES]
    weights = np.einsum("ik,kl->li", x[:, cubes], form)
    i, j = pairs.T
    return weights[0][i] * y[:, ENTRY_CUBES][j] + weights[1][i] * y[:, EIGENVALUE_CUBES][j]
