"""Distance correlation of every pair of columns, with or without p-values."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

import numpy as np

from energy_py._base.api.aliases import Count, Data, LabelColumns, PandasFrame, Seed
from energy_py._base.api.arguments import flag
from energy_py._base.api.help import public
from energy_py._base.dist import Dist
from energy_py._base.inference import multiplicity
from energy_py._base.inference.screen import Screen
from energy_py._base.reading import inputs, libraries
from energy_py._base.reading.design import AT_RANDOM, Sampling
from energy_py._base.reading.variable import Variable
from energy_py._base.reading.wide import WideTable
from energy_py._sums.centring import fewest_rows

from .column_pairs import ColumnPairs
from .matrix_layout import Pairs
from .matrix_result import DcorMatrixTest
from .rank_pairs import RankPairs
from .reading import method_for, read_pairs

if TYPE_CHECKING:
    import pandas as pd

# For each pair, a test's result has four numbers and a flag.
_TEST_BYTES = 33
_METHODS = ("permutation", "adaptive", "spectral", "chisq", "ranks")


class _Options(TypedDict, total=False):
    corrected: bool
    nan_policy: str


class _TestOptions(_Options, total=False):
    covariates: Data | None
    method: str
    R: Count | Literal["auto"]
    adjust: str
    seed: Seed
    strata: LabelColumns | None
    clusters: LabelColumns | None


@overload
def dcor_matrix(
    x: PandasFrame,
    y: Data | None = ...,
    **options: Unpack[_Options],
) -> pd.DataFrame: ...
@overload
def dcor_matrix(x: Data, y: PandasFrame, **options: Unpack[_Options]) -> pd.DataFrame: ...
@overload
def dcor_matrix(x: Data, y: Data | None = ..., **options: Unpack[_Options]) -> np.ndarray: ...
@public
def dcor_matrix(
    x: Data, y: Data | None = None, *, corrected: bool = False, nan_policy: str = "raise"
) -> np.ndarray | pd.DataFrame:
    """Distance correlation of every pair of columns of `x`, or of its columns against `y`'s.

    Short columns take less arithmetic than a matrix product would, and long ones O(n log n) time a
    pair. Columns are read a block at a time, so little memory is needed beyond the result.

    Parameters
    ----------
    $columns $pairwise_nan_policy

    Returns
    -------
    ndarray, DataFrame or NamedMatrix
        A row for each column of `x`. It is a pandas frame if either input is one, and otherwise
        an array, which has names if the columns do.

    See Also
    --------
    dcor_matrix_test : The same, with p-values.
    dcor : All the columns of `x` jointly, against all those of `y`.

    References
    ----------
    @dcov @partial

    Examples
    --------
    >>> from energy_py import dcor_matrix
    >>> from energy_py.datasets import iris
    >>> dcor_matrix(iris[:, 0:3]).round(3)
    array([[1.   , 0.311, 0.859],
           [0.311, 1.   , 0.542],
           [0.859, 0.542, 1.   ]])
    """
    corrected = flag(corrected, "corrected")
    pairs, labelled = _read(x, y, AT_RANDOM, nan_policy, fewest_rows(corrected), result_bytes=8)
    return labelled(pairs.correlations(corrected, root=not corrected))


@overload
def dcor_matrix_test(
    x: PandasFrame,
    y: Data | None = ...,
    **options: Unpack[_TestOptions],
) -> DcorMatrixTest[pd.DataFrame]: ...
@overload
def dcor_matrix_test(
    x: Data,
    y: PandasFrame,
    **options: Unpack[_TestOptions],
) -> DcorMatrixTest[pd.DataFrame]: ...
@overload
def dcor_matrix_test(
    x: Data,
    y: Data | None = ...,
    **options: Unpack[_TestOptions],
) -> DcorMatrixTest[np.ndarray]: ...
@public
def dcor_matrix_test(
    x: Data,
    y: Data | None = None,
    *,
    corrected: bool = False,
    covariates: Data | None = None,
    method: str = "auto",
    R: Count | Literal["auto"] = "auto",
    adjust: str = "holm",
    seed: Seed = None,
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
    nan_policy: str = "raise",
) -> DcorMatrixTest[Any]:
    """`dcor_matrix`, with a test of independence for each pair.

    Parameters
    ----------
    $columns
    $screen_covariates
    method : {"auto", "permutation", "adaptive", "spectral", "chisq", "ranks"}
        "auto" is "ranks" if there are `covariates`, and otherwise "permutation".
        Permute the reported statistic, or use `dcor_spectral_test` or `dcor_chisq_test`. All pairs
        without missing values share one set of permutations, so each has the p-value of `dcor_test`
        with the same seed (with the earlier column first). That p-value cannot go below
        ``1 / (R + 1)``. With many pairs use "adaptive", which is exact too, but stops permuting a
        pair once 20 replicates have reached its statistic. "ranks" is that method of
        `dcor_adjusted_test`, with each column of `y` as the outcome, and text as a factor. It
        reports the corrected correlation, of what the covariates leave of the two columns.
    $R_adaptive $adjust $seed $strata $clusters $pairwise_nan_policy

    Returns
    -------
    DcorMatrixTest
        With a matrix each of ``statistic``, ``p_value``, ``p_adjusted`` and ``n``.

    See Also
    --------
    dcor_matrix : The correlations alone.
    mutualIndep_test : One test for all the columns together.

    References
    ----------
    @dcov @adaptive @ranks

    Examples
    --------
    >>> from energy_py import dcor_matrix_test
    >>> from energy_py.datasets import iris
    >>> result = dcor_matrix_test(iris[0:50, 1:4], iris[0:50, 0], R=999, seed=1)
    >>> result.p_value.ravel(), result.p_adjusted.ravel()
    (array([0.001, 0.03 , 0.05 ]), array([0.003, 0.06 , 0.06 ]))
    """
    corrected = flag(corrected, "corrected")
    adjust = multiplicity.adjustment(adjust)
    sampling = Sampling(strata, clusters)
    method = method_for(method, covariates, "permutation", _METHODS)
    screen = Screen(method, _METHODS, R, adjust, seed, sampling)
    corrected |= screen.by_ranks
    least = fewest_rows(unbiased=corrected or not screen.permutes)
    pairs, labelled = _read(
        x, y, sampling, nan_policy, least, _TEST_BYTES, covariates, screen.by_ranks
    )
    tests = RankPairs(pairs) if screen.by_ranks else ColumnPairs(pairs, corrected)
    screened = screen.run(tests)
    return DcorMatrixTest(
        method=f"dCor independence tests ({screened.title})",
        statistic=labelled(_as_reported(tests.correlations, corrected)),
        p_value=labelled(screened.p_values),
        p_adjusted=labelled(screened.p_adjusted),
        adjust=adjust,
        n=labelled(pairs.row_counts()),
        doubtful=labelled(screened.doubtful),
        _one_table=y is None,
    )


def _read(
    x: Any,
    y: Any,
    sampling: Sampling,
    nan_policy: str,
    least: int,
    result_bytes: int,
    covariates: Any = None,
    takes_text: bool = False,
) -> tuple[Pairs, Callable[[np.ndarray], Any]]:
    """Return the pairs, and a function that labels a matrix of their results."""
    table = WideTable(x, "x", takes_text)
    other: WideTable | Variable | None = None
    y_names = table.names
    if isinstance(y, Dist) or libraries.is_instance(y, "skbio.stats.distance", "DistanceMatrix"):
        other = inputs.distances(y, "y")
        y_names = None if table.names is None else ["y"]
    elif y is not None:
        other = WideTable(y, "y", takes_text)
        y_names = other.names
    pairs = read_pairs(table, other, sampling, nan_policy, least, result_bytes, covariates)
    if isinstance(other, WideTable):
        other.warn_if_distances()
    given = x, x if y is None else y
    return pairs, lambda matrix: libraries.labelled_like(given, matrix, (table.names, y_names))


def _as_reported(squared: np.ndarray, corrected: bool) -> np.ndarray:
    """In place."""
    return squared if corrected else np.sqrt(np.maximum(squared, 0, out=squared), out=squared)
