"""Tests of the Poisson law."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from energy_py import _kernels
from energy_py._base.api.aliases import Count, Data, Seed
from energy_py._base.api.arguments import choice, position
from energy_py._base.api.help import public
from energy_py._base.checks.common import check_test
from energy_py._base.inference import resampling
from energy_py._base.inference.nulls import Simulation
from energy_py._base.inference.plan import plan_for
from energy_py._base.inference.resampling import Batched
from energy_py._base.random.stream import Law, Stream
from energy_py._base.reading import inputs, rows
from energy_py._base.results import export, plots
from energy_py._base.results.fields import NamedVector, Result, result_class
from energy_py._base.results.formatting import format_numbers, format_table
from energy_py._base.results.htest import HTest
from energy_py._runtime.threads import thread_count

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_NAMES = ("M-CvM", "M-AD", "E")
_METHODS = ("M-CvM test", "M-AD test", "Energy test")
_CVM, _AD, _E = range(3)
_LARGEST_COUNT = 2**31 - 1
# The M statistics take a step for each count from the least observed up to the mean.
_MOST_STEPS = 2 * 10**7


def _statistics(with_m: bool, samples: np.ndarray) -> np.ndarray:
    threads = min(thread_count(20 * samples.size), len(samples))
    return _kernels.fit.poisson_statistics(np.sort(samples), with_m, threads)


def _draw_counts(stream: Stream, mean: float, n: int, count: int) -> np.ndarray:
    return stream.variates(Law.POISSON, count * n, mean).reshape(count, n)


class _Fit(NamedTuple):
    """Some of the three statistics, from one set of bootstrap samples."""

    n: int
    mean: float
    observed: np.ndarray
    replicates: np.ndarray
    p_values: np.ndarray


def _observe(x: Any, nan_policy: str, with_m: bool) -> tuple[np.ndarray, np.ndarray]:
    """The sorted counts, and their three statistics."""
    data = inputs.data(x, "x")
    given = data.vector()
    counts = np.sort(rows.complete([data], nan_policy)[0].vector())
    if counts[0] < 0 or counts[-1] > _LARGEST_COUNT or np.count_nonzero(np.modf(counts)[0]):
        wrong = (given < 0) | (given > _LARGEST_COUNT) | (given > np.floor(given))
        raise ValueError(
            f"x must hold whole numbers from 0 to {_LARGEST_COUNT}, "
            f"but has {given[wrong][0]} in row {wrong.argmax()}"
        )
    if with_m and counts[-1] > _MOST_STEPS and counts.mean() - counts[0] > _MOST_STEPS:
        raise ValueError(
            f"x is too widely spread for the M statistics: its mean is {counts.mean():g} and its "
            f"least value {counts[0]:g}. Use poisson_etest"
        )
    return counts, _kernels.fit.poisson_statistics(counts[None], with_m, 1)[0]


def _fit(x: Any, R: Any, seed: Seed, nan_policy: str, wanted: list[int]) -> _Fit:
    with_m = _CVM in wanted
    counts, observed = _observe(x, nan_policy, with_m)
    plan = plan_for(R, seed, add_one=False)
    n = len(counts)
    mean = float(counts.mean())
    batch = resampling.batch_size(24 * n, 100 * n + 2000 * mean**0.5)
    route = Batched(partial(_statistics, with_m), batch)
    null = Simulation(lambda stream: partial(_draw_counts, stream, mean, n))
    replicates = plan.replicates(null, lambda: route, shape=(len(_NAMES),))
    magnitudes = resampling.own_magnitude(observed)
    outcomes = [plan.outcome(observed[k], magnitudes[k], replicates[:, k]) for k in wanted]
    p_values = [outcome.p_value for outcome in outcomes]
    check_test(plan, null, outcomes[np.argmin(p_values)], variables=())
    return _Fit(n, mean, observed[wanted], replicates[:, wanted], np.array(p_values))


def _htest(fit: _Fit, which: int, method: str, data_name: str) -> HTest:
    """`fit` has the one statistic `which`."""
    return HTest(
        statistic=fit.observed.item(),
        p_value=fit.p_values.item(),
        method=method,
        data_name=f"{data_name} {len(fit.replicates)}",
        estimate=fit.mean,
        replicates=fit.replicates[:, 0],
        null_distribution=fit.replicates[:, 0],
        n=fit.n,
        _statistic_name=_NAMES[which],
    )


@public
def poisson_m(x: Data, *, nan_policy: str = "raise") -> NamedVector:
    """The mean-distance statistics ``M-CvM`` and ``M-AD`` for the Poisson law.

    The mean distances ``mean |x - k|`` give an estimate M of the cdf. With F and f the fitted cdf
    and pmf, M-CvM is ``n sum (M - F)^2 f``, and M-AD divides each term by ``F (1 - F)``.

    Parameters
    ----------
    $x_counts $nan_policy

    Returns
    -------
    NamedVector
        The two statistics.

    See Also
    --------
    poisson_tests : Their p-values.
    poisson_e : The energy statistic.

    References
    ----------
    @poisson

    Examples
    --------
    >>> from energy_py import poisson_m, rpois
    >>> round(poisson_m(rpois(30, 3, seed=1))["M-CvM"], 4)
    0.0271
    """
    return NamedVector(_NAMES[:_E], _observe(x, nan_policy, with_m=True)[1].tolist()[:_E])


@public
def poisson_e(x: Data, *, nan_policy: str = "raise") -> float:
    """The energy statistic for the Poisson law.

    ``n (2 mean E|x_i - X| - E|X - X'| - mean |x_i - x_j|)``, where X and X' are Poisson with the
    mean of `x`.

    Parameters
    ----------
    $x_counts $nan_policy

    Returns
    -------
    float
        The statistic, which is large when `x` is not Poisson.

    See Also
    --------
    poisson_etest : Its p-value.
    poisson_m : The mean-distance statistics.

    References
    ----------
    @review

    Examples
    --------
    >>> from energy_py import poisson_e, rpois
    >>> round(poisson_e(rpois(30, 3, seed=1)), 4)
    0.817
    """
    return float(_observe(x, nan_policy, with_m=False)[1][_E])


@public
def poisson_mtest(
    x: Data, R: Count | None = None, *, seed: Seed = None, nan_policy: str = "raise"
) -> HTest:
    """Test of the Poisson law, by a parametric bootstrap of M-CvM (see `poisson_m`).

    Parameters
    ----------
    $x_counts $R_bootstrap $seed $nan_policy

    Returns
    -------
    HTest
        With ``statistic``, ``p_value``, ``replicates``, and the mean as ``estimate``.

    See Also
    --------
    poisson_tests : All three tests, from one bootstrap.

    References
    ----------
    @poisson

    Examples
    --------
    >>> from energy_py import poisson_mtest, rpois
    >>> poisson_mtest(rpois(30, 3, seed=1), R=100, seed=2).p_value
    0.76
    """
    fit = _fit(x, R, seed, nan_policy, [_CVM])
    return _htest(fit, _CVM, "Poisson M-test", "x replicates: ")


@public
def poisson_etest(
    x: Data, R: Count | None = None, *, seed: Seed = None, nan_policy: str = "raise"
) -> HTest:
    """Test of the Poisson law, by a parametric bootstrap of `poisson_e`.

    Parameters
    ----------
    $x_counts $R_bootstrap $seed $nan_policy

    Returns
    -------
    HTest
        With ``statistic``, ``p_value``, ``replicates``, and the mean as ``estimate``.

    See Also
    --------
    poisson_tests : All three tests, from one bootstrap.

    References
    ----------
    @review

    Examples
    --------
    >>> from energy_py import poisson_etest, rpois
    >>> poisson_etest(rpois(30, 3, seed=1), R=100, seed=2).p_value
    0.53
    """
    fit = _fit(x, R, seed, nan_policy, [_E])
    return _htest(fit, _E, "Poisson E-test", "replicates:")


@result_class
class PoissonTests(Result):
    """What `poisson_tests` returns: the columns of R's data frame, one entry a test.

    Attributes
    ----------
    estimate, statistic, p_value : ndarray
        ``pvalue`` is SciPy's name for the last.
    method : tuple of str
    null_distribution : ndarray
        The replicates, one column a test.
    n : int
        The number of rows that were used.
    """

    __module__ = "energy_py"

    estimate: np.ndarray
    statistic: np.ndarray
    p_value: np.ndarray
    method: tuple[str, ...]
    null_distribution: np.ndarray
    n: int | None = None

    @property
    def pvalue(self) -> np.ndarray:
        return self.p_value

    def _row_names(self) -> list[str]:
        return [_NAMES[_METHODS.index(method)] for method in self.method]

    def to_frame(self) -> pd.DataFrame:
        """As a pandas data frame."""
        return export.data_frame(self._table(), index=self._row_names())

    def _table(self) -> dict[str, Any]:
        return {name: self[name] for name in ("estimate", "statistic", "p_value", "method")}

    def plot(self, ax: Axes | None = None, *, test: int | str = 0) -> Axes:
        """Draw one test's null distribution with its statistic marked; return the axes."""
        names = self._row_names()
        row = position(test, "test", names)
        return plots.null_distribution(
            ax,
            self.null_distribution[:, row],
            self.statistic[row],
            names[row],
            self.p_value[row],
            f"Poisson {self.method[row]}",
        )

    def __repr__(self) -> str:
        numbers = map(format_numbers, (self.estimate, self.statistic, self.p_value))
        header = ("estimate", "statistic", "p.value", "method")
        return format_table(self._row_names(), header, [*numbers, self.method])


@public
def poisson_tests(
    x: Data,
    R: Count | None = None,
    test: str = "all",
    *,
    seed: Seed = None,
    nan_policy: str = "raise",
) -> PoissonTests:
    """The two M tests, the energy test or all three, from one parametric bootstrap.

    Parameters
    ----------
    $x_counts $R_bootstrap
    test : {"all", "M", "E"}
        Which tests to run.
    $seed $nan_policy

    Returns
    -------
    PoissonTests
        With a ``statistic`` and a ``p_value`` for each test.

    See Also
    --------
    poisson_m, poisson_e : The statistics, and their definitions.

    References
    ----------
    @poisson @review

    Examples
    --------
    >>> from energy_py import poisson_tests, rpois
    >>> poisson_tests(rpois(30, 3, seed=1), R=100, seed=2)
          estimate  statistic p.value      method
    M-CvM      3.1 0.02709936    0.76  M-CvM test
    M-AD       3.1 0.14598278    0.78   M-AD test
    E          3.1 0.81700151    0.53 Energy test
    """
    choices = {"all": [_CVM, _AD, _E], "M": [_CVM, _AD], "E": [_E]}
    rows_wanted = choices[choice(test, "test", list(choices))]
    fit = _fit(x, R, seed, nan_policy, rows_wanted)
    return PoissonTests(
        estimate=np.full(len(rows_wanted), fit.mean),
        statistic=fit.observed,
        p_value=fit.p_values,
        method=tuple(_METHODS[row] for row in rows_wanted),
        null_distribution=fit.replicates,
        n=fit.n,
    )
