"""Distance correlation of every pair of columns, with or without p-values."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

import numpy as np

from energy_py._base.api.aliases import Count, Data, LabelColumns, PandasFrame, Seed
from energy_py._base.api.arguments import flag
from energy_py._base.api.help import public
from energy_py._base.dist import Dist
from energy_py._base.inference import multiplicity
from energy_py._base.inference.screen import Screen
from energy_py._base.reading import libraries
from energy_py._base.reading.design import AT_RANDOM, Sampling
from energy_py._sums.centring import fewest_rows

from .against_distances import AgainstDistances
from .column_pairs import ColumnPairs
from .matrix_layout import Layout
from .matrix_result import DcorMatrixTest

if TYPE_CHECKING:
    import pandas as pd

# For each pair, a test's result has four numbers and a flag.
_TEST_BYTES = 33
_METHODS = ("permutation", "adaptive", "spectral", "chisq")


class _Options(TypedDict, total=False):
    corrected: bool
    nan_policy: str


class _TestOptions(_Options, total=False):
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
    y = _dist_or_as_given(y)
    if isinstance(y, Dist):
        against = AgainstDistances(x, y, corrected, nan_policy, fewest_rows(corrected), AT_RANDOM)
        return against.labelled(_as_reported(against.tests.correlations(), corrected))
    layout = Layout(x, y, nan_policy, fewest_rows(corrected), result_bytes=8)
    return layout.labelled(layout.pairs.correlations(corrected, root=not corrected))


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
    method: str = "permutation",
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
    method : {"permutation", "adaptive", "spectral", "chisq"}
        Permute the reported statistic, or use `dcor_spectral_test` or `dcor_chisq_test`. All pairs
        without missing values share one set of permutations, so each has the p-value of `dcor_test`
        with the same seed (with the earlier column first). That p-value cannot go below
        ``1 / (R + 1)``. With many pairs use "adaptive", which is exact too, but stops permuting a
        pair once 20 replicates have reached its statistic.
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
    @dcov @adaptive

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
    screen = Screen(method, _METHODS, R, adjust, seed, sampling)
    least = fewest_rows(unbiased=corrected or not screen.permutes)
    y = _dist_or_as_given(y)
    layout: Layout | AgainstDistances
    if isinstance(y, Dist):
        layout = AgainstDistances(x, y, corrected, nan_policy, least, sampling)
        findings = screen.run(layout.tests)
        statistic = layout.tests.scores
        counts = layout.tests.row_counts()
    else:
        layout = Layout(x, y, nan_policy, least, _TEST_BYTES, sampling)
        tests = ColumnPairs(layout.pairs, corrected)
        findings = screen.run(tests)
        statistic = tests.observed
        counts = layout.pairs.row_counts()
    return DcorMatrixTest(
        method=f"dCor independence tests ({findings.title})",
        statistic=layout.labelled(_as_reported(statistic, corrected)),
        p_value=layout.labelled(findings.p_values),
        p_adjusted=layout.labelled(findings.p_adjusted),
        adjust=adjust,
        n=layout.labelled(counts),
        doubtful=layout.labelled(findings.doubtful),
        _one_table=y is None,
    )


def _dist_or_as_given(y: Any) -> Any:
    """scikit-bio's distances become a Dist."""
    is_skbio = libraries.is_instance(y, "skbio.stats.distance", "DistanceMatrix")
    return libraries.adapted(y) if is_skbio else y


def _as_reported(squared: np.ndarray, corrected: bool) -> np.ndarray:
    """In place."""
    return squared if corrected else np.sqrt(np.maximum(squared, 0, out=squared), out=squared)
