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
from typing import Any, NamedTuple

import numpy as np

from energy_py import _kernels
from energy_py._base.checks.doubts import doubted
from energy_py._base.checks.findings import Finding
from energy_py._base.inference.multiplicity import USUAL_LEVEL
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
# Whether the law is doubted depends on the level that a call needs, which is 0.05 over its number
# of tests. Each limit below is a pair. Past the first, levels of 0.001 and above can be off by a
# factor of 2; past the second, those of 0.00001 can be off by 3. Between those levels it slides.
_LEVELS = 1e-3, 1e-5
# Of the extra skewness, beyond a share of the law's own.
_MOST_EXTRA = 0.2, 0.04
_MOST_SHARE = 0.55, 0.14
# Two variables of two or three values make a coarse lattice too. Even splits have an extra of about
# 4.3 / n, which in the far tail may be exceeded by only so much. With few rows, that holds at any
# level.
_MOST_IF_COARSE = 0.11, 0.07
_EVEN_SPLITS = 4.3
_MOST_ADDED_IF_COARSE = 0.012
_FEW_ROWS_IF_COARSE = 80
# The fewest rows that one variable may rest on: at all; beside one that has at most three values;
# and if it has only so many itself.
_FEWEST_ROWS = 4, 6
_FEWEST_BESIDE_COARSE = 4, 20
_FEWEST_IF_BOTH_COARSE = 20


class Approximation(NamedTuple):
    """These are p-values, each marked if the law is known not to fit."""

    p_values: np.ndarray
    doubtful: np.ndarray

    def doubts(self, remedy: str) -> Finding | None:
        return doubted(remedy) if self.doubtful.any() else None


def approximate(
    x: np.ndarray,
    y: np.ndarray,
    pairs: np.ndarray,
    correlations: np.ndarray,
    n: int,
    tests: int = 1,
) -> Approximation:
    """Return p-values for these correlations.

    Each of `pairs` names a row of the spectra `x` and `y`. `tests` is how many the whole call
    makes.
    """
    z = correlations * math.sqrt(pair_count(n, unbiased=True) / 2)
    i, j = pairs.T
    own = math.sqrt(8) * np.abs(x[:, EIGENVALUE_CUBES][i] * y[:, EIGENVALUE_CUBES][j])
    extra = extra_skewness(x, y, pairs, n)
    skewing = _JUMP_WEIGHT * (extra - _HARMLESS_SHARE * own)
    threads = thread_count(len(z) * TAIL_CYCLES)
    work = partial(_kernels.tails.upper_tails, x, y, pairs, z, skewing, threads)
    found = tasks.run_spans(work, tasks.spans(len(z), TAIL_CYCLES), "p-values", local=True)
    depth = float(np.interp(math.log(tests / USUAL_LEVEL), -np.log(_LEVELS), (0, 1)))
    coarse = _at_most(x, 2)[i] & _at_most(y, 2)[j]
    in_far_tail = min(_EVEN_SPLITS / n + _MOST_ADDED_IF_COARSE, _MOST_IF_COARSE[1])
    most_if_coarse = _slid(
        (_MOST_IF_COARSE[0], in_far_tail), 1 if n < _FEW_ROWS_IF_COARSE else depth
    )
    most_otherwise = _slid(_MOST_EXTRA, depth) + _slid(_MOST_SHARE, depth) * own
    doubtful = extra > np.where(coarse, most_if_coarse, most_otherwise)
    doubtful |= _too_sparse(x, i, y, j, depth) | _too_sparse(y, j, x, i, depth)
    return Approximation(np.concatenate(list(found)), doubtful)


def _slid(limits: tuple[Any, Any], depth: float) -> Any:
    """Slide from the first limit at a depth of 0 to the second at 1."""
    return limits[0] * (limits[1] / limits[0]) ** depth


def _at_most(spectra: np.ndarray, eigenvalues: int) -> np.ndarray:
    """Say whether each has no more than this many, as one with just one more distinct value has."""
    return np.abs(spectra[:, eigenvalues]) < 1e-12


def _too_sparse(
    x: np.ndarray, i: np.ndarray, y: np.ndarray, j: np.ndarray, depth: float
) -> np.ndarray:
    """If m rows carry a variable, the cubes of its scaled entries add up to about 1 / m."""
    beside_coarse = _at_most(y, 3)[j]
    fewest = np.select(
        [_at_most(y, 0)[j], beside_coarse & _at_most(x, 3)[i], beside_coarse],
        [0, _FEWEST_IF_BOTH_COARSE, _slid(_FEWEST_BESIDE_COARSE, depth)],
        _slid(_FEWEST_ROWS, depth),
    )
    return np.abs(x[:, ENTRY_CUBES])[i] * fewest > 1


def approximate_one(gram: InnerProducts, tests: int = 1) -> Approximation:
    """Return the p-value for the first two samples of `gram`, which must hold U-statistics."""
    pair = np.zeros((1, 2), np.int32)
    r = np.array([gram.correlation(0, 1)])
    return approximate(spectrum(gram, 0), spectrum(gram, 1), pair, r, gram.n, tests)


def extra_skewness(x: np.ndarray, y: np.ndarray, pairs: np.ndarray, n: int) -> np.ndarray:
    """Return the exact skewness of z under permutation less the law's."""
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
