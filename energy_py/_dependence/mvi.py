"""The coefficient of independence I, and its test."""

from __future__ import annotations

import functools
import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from energy_py import _kernels
from energy_py._base.api.aliases import Count, Data, LabelColumns, Seed
from energy_py._base.api.arguments import choice
from energy_py._base.api.help import public
from energy_py._base.checks.common import run_test
from energy_py._base.inference import resampling
from energy_py._base.inference.nulls import Pairing
from energy_py._base.inference.plan import Statistic, plan_for, rule_for
from energy_py._base.inference.study_design import INDEPENDENT_ROWS
from energy_py._base.reading import inputs, rows
from energy_py._base.reading.design import Sampling, complete_with_design
from energy_py._base.results.htest import HTest
from energy_py._runtime import memory, progress, tasks
from energy_py._runtime.threads import thread_count
from energy_py._sums import tuning
from energy_py._sums.sample import Sample

from .covariance_tests import dcov_test

# The quadrature runs from t = 2^-36 over 140 octaves, for distances of at most 1.
_FIRST_NODE = 2.0**-36
_OCTAVES = 140
# I has reached its limit once one sample is this many binary orders smaller than the other.
_WIDEST_SCALE_GAP = 60


class _Coefficient:
    """I squared, in O(n^2) time.

    With u = 1 - exp(-t a^2), v = 1 - exp(-t b^2) and the measure dt / (2 sqrt(pi) t^(3/2)), the
    integral of u v is a + b - sqrt(a^2 + b^2). In those terms I^2 = (paired - 2 shared + free) /
    free, where `paired` is the mean of that over (a_ij, b_ij), `shared` over (a_ki, b_kj) and
    `free` over (a_ij, b_kl). Under the integral the last two factor into row means. The
    trapezoid rule in log t, at two nodes an octave, is exact to rounding.
    """

    def __init__(self, x: Sample, y: Sample) -> None:
        self._x = x
        self._y = y
        self.n = x.n
        reaches = [_reach(x), _reach(y)]
        gap = (x.unit + reaches[0]) - (y.unit + reaches[1])
        gap = max(-_WIDEST_SCALE_GAP, min(gap, _WIDEST_SCALE_GAP))
        self._factors = 2.0 ** (min(gap, 0) - reaches[0]), 2.0 ** (min(-gap, 0) - reaches[1])
        octaves = _OCTAVES + 2 * math.ceil(abs(gap))
        memory.require(48 * octaves * self.n, f"mvI on {self.n} rows")
        self._u = _row_means(x, self._factors[0], octaves)
        self._weighted_v = _node_weights(octaves) * _row_means(y, self._factors[1], octaves)
        self._free = (
            float(np.einsum("t,t->", *map(np.add.reduce, (self._u, self._weighted_v)))) / self.n**2
        )

    def squared(self, permutation: np.ndarray | None = None) -> float:
        if self._free == 0:
            return 0.0
        x = self._x
        u = self._u
        n = self.n
        if permutation is not None:
            x = x.take(permutation)
            u = u[permutation]
        cycles = x.cycles + self._y.cycles + 2
        work = partial(_shortcuts, x, self._y, self._factors, n * n * cycles / 2)
        paired = 2 * tasks.sum_spans(work, tasks.triangle_spans(0, n, cycles), "pairs") / n**2
        shared = np.add.reduce(np.einsum("it,it->i", u, self._weighted_v)) / n
        return float(self._ratio(paired, shared))

    def _ratio(self, paired: Any, shared: Any) -> Any:
        return np.maximum(0.0, (paired - 2 * shared + self._free) / self._free)

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Both distance matrices, and what `shared` gets from each pairing of two rows."""
        y, x = _kernels.permuted.squares(self._y, self._x)
        pairings = np.einsum("it,jt->ij", self._u, self._weighted_v)
        return y * self._factors[1], x * self._factors[0], pairings

    @property
    def batch(self) -> int:
        return resampling.batch_size(4 * self.n, 3 * self.n**2, most=256)

    def __call__(self, permutations: np.ndarray) -> np.ndarray:
        n = self.n
        if n > tuning.MOST_FOR_MVI_TABLES or self._free == 0 or not memory.can_cache(40 * n * n):
            return np.array([self.squared(permutation) for permutation in permutations])
        y, x, pairings = self._tables
        threads = thread_count(permutations.size * n)
        paired = 2 * _kernels.mvi.permuted_shortcuts(y, x, permutations, threads) / n**2
        return self._ratio(paired, np.add.reduce(pairings[permutations, np.arange(n)], axis=1) / n)


@functools.cache
def _node_weights(octaves: int) -> np.ndarray:
    nodes = _FIRST_NODE * 2.0 ** (np.arange(2 * octaves) / 2)
    return math.log(2) / (4 * np.sqrt(math.pi * nodes))


def _reach(sample: Sample) -> float:
    """log2 of a bound on the sample's scaled distances."""
    return math.frexp(sample.values.max())[1] if sample.is_stored else math.log2(sample.p) / 2


def _shortcuts(
    x: Sample, y: Sample, factors: tuple[float, float], cycles: float, span: tasks.Span
) -> float:
    return _kernels.mvi.shortcuts(x, y, *factors, thread_count(cycles), span)


def _transforms(sample: Sample, first_node: float, octaves: int, span: tasks.Span) -> np.ndarray:
    return _kernels.mvi.transforms(
        sample, first_node, octaves, thread_count(sample.n**2 * octaves), span
    )


def _row_means(sample: Sample, factor: float, octaves: int) -> np.ndarray:
    work = partial(_transforms, sample, _FIRST_NODE * factor**2, octaves)
    spans = tasks.spans(sample.n, sample.n * (octaves / 2 + 8 * sample.cycles))
    return np.concatenate(list(tasks.run_spans(work, spans, "pairs"))) / sample.n


@public
def mvI(x: Data, y: Data, *, nan_policy: str = "raise") -> float:
    """The coefficient of independence I, in O(n^2) time.

    With distances a and b, and each mean over all of its indices, ``I^2 = (2 zbar - zd - z) / (mean
    a + mean b - z)``, where ``zd = mean hypot(a_ij, b_ij)``, ``zbar = mean hypot(a_ki, b_kj)`` and
    ``z = mean hypot(a_ij, b_kl)``. It is 0 if either sample is constant. Unlike `dcor`, it depends
    on the two samples' relative units.

    Parameters
    ----------
    $xy $nan_policy

    Returns
    -------
    float
        The coefficient, in [0, 1].

    See Also
    --------
    mvI_test : A test of independence.
    dcor : Faster, and free of units.

    References
    ----------
    @mvi

    Examples
    --------
    >>> from energy_py import mvI
    >>> from energy_py.datasets import iris
    >>> round(mvI(iris[0:50, 0:4], iris[50:100, 0:4]), 7)
    0.1303712
    """
    variables = rows.complete([inputs.anything(x, "x"), inputs.anything(y, "y")], nan_policy)
    return math.sqrt(_Coefficient(*map(Sample, variables)).squared())


@public
def mvI_test(
    x: Data,
    y: Data,
    R: Count | None = None,
    *,
    seed: Seed = None,
    ties: str = "auto",
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
    nan_policy: str = "raise",
) -> HTest:
    """Permutation test of independence, with the statistic ``n * mvI(x, y) ** 2``.

    Parameters
    ----------
    $xy $R $seed $ties $strata $clusters $nan_policy

    Returns
    -------
    HTest
        With ``statistic``, ``p_value``, and I as ``estimate``. As in R, ``replicates`` holds I too.

    See Also
    --------
    dcov_test : Faster, and free of units.

    References
    ----------
    @mvi

    Examples
    --------
    >>> from energy_py import mvI_test
    >>> from energy_py.datasets import iris
    >>> round(mvI_test(iris[0:50, 0:4], iris[50:100, 0:4], R=9, seed=1).statistic, 5)
    0.84983
    """
    given = [inputs.anything(x, "x"), inputs.anything(y, "y")]
    variables, design = complete_with_design(given, Sampling(strata, clusters), nan_policy)
    plan = plan_for(R, seed, design, ties)
    progress.expect_passes(1 + plan.count * tuning.RELABELLED_PASSES)
    samples = [Sample(variable) for variable in variables]
    coefficient = _Coefficient(*samples)
    observed = coefficient.squared()
    statistic = Statistic(observed, 1.0, lambda: coefficient)
    p_value, replicates, *_ = run_test(plan, Pairing(variables, "rounding"), statistic, variables)
    n = coefficient.n
    x_width, y_width = (sample.p or n for sample in samples)
    return HTest(
        statistic=n * observed,
        p_value=p_value,
        method="mvI energy test of independence",
        data_name=f"x ({n} by {x_width}), y({n} by {y_width}), replicates {plan.count}",
        estimate=math.sqrt(observed),
        replicates=np.sqrt(replicates),
        null_distribution=n * replicates,
        n=n,
        _statistic_name="n I^2",
        _estimate_name="I",
    )


@public
def indep_test(
    x: Data,
    y: Data,
    method: str = "dcov",
    index: float = 1,
    R: Count | None = None,
    *,
    seed: Seed = None,
    ties: str = "auto",
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
    nan_policy: str = "raise",
) -> HTest:
    """`dcov_test` or, with ``method="mvI"``, `mvI_test`.

    `index` applies only to the first, and `ties` only to the second.

    Parameters
    ----------
    $xy
    method : {"dcov", "mvI"}
        Which test to run.
    $index $R $seed $ties $strata $clusters $nan_policy

    Returns
    -------
    HTest
        What that test returns.

    See Also
    --------
    dcov_test, mvI_test : The two tests.

    References
    ----------
    @dcov @mvi

    Examples
    --------
    >>> from energy_py import indep_test
    >>> from energy_py.datasets import iris
    >>> indep_test(iris[0:50, 0:4], iris[50:100, 0:4], R=199, seed=1).p_value
    0.955
    """
    rule = rule_for(ties, INDEPENDENT_ROWS, "strict", has_referee=True)
    if choice(method, "method", ("dcov", "mvI")) == "dcov":
        ties = "R" if rule == "R" else "auto"
        return dcov_test(
            x,
            y,
            index,
            R,
            seed=seed,
            ties=ties,
            strata=strata,
            clusters=clusters,
            nan_policy=nan_policy,
        )
    return mvI_test(
        x, y, R, seed=seed, ties=ties, strata=strata, clusters=clusters, nan_policy=nan_policy
    )
