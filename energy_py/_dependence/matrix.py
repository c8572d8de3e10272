"""Distance correlation of every pair of columns, with or without p-values."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

import numpy as np

from energy_py._base import arrangements, multiplicity, resampling
from energy_py._base.aliases import Count, Data, LabelColumns, PandasFrame, Seed
from energy_py._base.arguments import choice, flag, replicate_count
from energy_py._base.help import public
from energy_py._base.random.permutations import Permutations
from energy_py._base.random.stream import Stream, stream_for
from energy_py._base.reading import inputs, libraries, rows
from energy_py._base.reading.design import AT_RANDOM, Sampling, complete_with_design
from energy_py._base.reading.variable import Variable
from energy_py._base.results.formatting import format_names, shortened
from energy_py._base.study_design import StudyDesign
from energy_py._runtime import memory
from energy_py._sums import spectra
from energy_py._sums.centring import fewest_rows
from energy_py._sums.column_pairs import ColumnPairs, Columns
from energy_py._sums.inner_products import InnerProducts
from energy_py._sums.sorted_columns import pair_cycles
from energy_py._sums.spectral_law import Approximation, approximate, approximate_one

from .approximate_tests import chisq_p_value
from .covariance_tests import permute_covariance
from .matrix_result import DcorMatrixTest

if TYPE_CHECKING:
    import pandas as pd


class _Options(TypedDict, total=False):
    corrected: bool
    nan_policy: str


class _TestOptions(_Options, total=False):
    method: str
    R: Count
    adjust: str
    seed: Seed
    strata: LabelColumns | None
    clusters: LabelColumns | None


class _Layout:
    """The two inputs, the pairs of their columns to compute, and the way back to a matrix."""

    def __init__(
        self, x: Any, y: Any, nan_policy: str, least: int, sampling: Sampling = AT_RANDOM
    ) -> None:
        omit = rows.omits_missing(nan_policy)
        given = [inputs.data(x, "x")] + ([] if y is None else [inputs.data(y, "y")])
        rows.check_pairing(given)
        for variable in given:
            rows.missing_rows(variable, omit)
        # Gaps in the data are dropped pair by pair; only a gap in the design drops a whole row.
        labels = next((variable.labels for variable in given if variable.labels), None)
        positions = Variable("x", np.arange(given[0].n, dtype=float)[:, None], labels=labels)
        (positions,), self.design = complete_with_design([positions], sampling, nan_policy, least)
        if positions.n < given[0].n:
            given = [variable.take(positions.vector().astype(np.intp)) for variable in given]
        self.x, self.y, self.symmetric = given[0].values, given[-1].values, y is None
        self.shape = self.x.shape[1], self.y.shape[1]
        memory.require(48 * self.shape[0] * self.shape[1], f"a table of shape {self.shape}")
        wanted = np.ones(self.shape, bool)
        self.pairs = np.argwhere(np.triu(wanted) if self.symmetric else wanted).astype(np.int32)
        self.pairs = np.ascontiguousarray(self.pairs)
        self._inputs = x, x if y is None else y
        self._names = given[0].column_names(), given[-1].column_names()

    def correlations(self, unbiased: bool) -> ColumnPairs:
        x = Columns(self.x, unbiased)
        y = x if self.symmetric else Columns(self.y, unbiased)
        return ColumnPairs(x, y, self.pairs, unbiased)

    @property
    def distinct(self) -> np.ndarray:
        """Which pairs are not a column with itself."""
        return (self.pairs[:, 0] != self.pairs[:, 1]) | (not self.symmetric)

    def tested(self, observed: np.ndarray) -> np.ndarray:
        return self.distinct & ~np.isnan(observed)

    def shared_rows(self, k: int) -> tuple[list[Variable], StudyDesign]:
        """Pair k's columns and their design, in the rows that both columns have."""
        columns = np.array([self.x[:, self.pairs[k, 0]], self.y[:, self.pairs[k, 1]]])
        kept = ~np.isnan(columns).any(axis=0)
        variables = [Variable("x", column[kept, None]) for column in columns]
        return variables, self.design.take(np.flatnonzero(kept))

    def column_name(self, side: int, column: int) -> str:
        names = self._names[side]
        if names is None:
            return str(column) if self.symmetric else f"{'xy'[side]}[{column}]"
        return shortened(names[column])

    def pair_name(self, k: int) -> str:
        return " with ".join(
            self.column_name(*entry) for entry in enumerate(self.pairs[k].tolist())
        )

    def warn_of_design(self) -> None:
        """If no pair could reach the usual level, or some columns cannot be permuted at all."""
        design = self.design
        if not design.restricts:
            return
        unmoved = [
            self.column_name(side, column)
            for side, values in enumerate([self.x] if self.symmetric else [self.x, self.y])
            for column in np.flatnonzero(arrangements.unmoved_columns(design, values)).tolist()
        ]
        count = 1 if unmoved else arrangements.count_for_rows(design, len(self.x))
        name = f"column{'s' * (len(unmoved) > 1)} {format_names(unmoved)}" if unmoved else "x"
        arrangements.warn_if_few(design, count, name, any_sizes=False)

    def reported(self, squared: np.ndarray, corrected: bool) -> Any:
        squared = np.where(~self.distinct & (squared > 0), 1.0, squared)
        return self.matrix(squared if corrected else np.sqrt(squared))

    def matrix(self, values: np.ndarray) -> Any:
        table = np.empty(self.shape, values.dtype)
        i, j = self.pairs.T
        table[i, j] = values
        if self.symmetric:
            table[j, i] = values
        return libraries.labelled_like(self._inputs, table, self._names)


@overload
def dcor_matrix(
    x: PandasFrame, y: Data | None = ..., **options: Unpack[_Options],
) -> pd.DataFrame: ...  # fmt: skip
@overload
def dcor_matrix(x: Data, y: PandasFrame, **options: Unpack[_Options]) -> pd.DataFrame: ...
@overload
def dcor_matrix(x: Data, y: Data | None = ..., **options: Unpack[_Options]) -> np.ndarray: ...
@public
def dcor_matrix(
    x: Data, y: Data | None = None, *, corrected: bool = False, nan_policy: str = "raise"
) -> np.ndarray | pd.DataFrame:
    """Distance correlation of every pair of columns of `x`, or of its columns against `y`'s.

    Each column is sorted once, and each pair then takes O(n log n) time.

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
    layout = _Layout(x, y, nan_policy, fewest_rows(corrected))
    return layout.reported(layout.correlations(corrected).observed()[0], corrected)


@overload
def dcor_matrix_test(
    x: PandasFrame, y: Data | None = ..., **options: Unpack[_TestOptions],
) -> DcorMatrixTest[pd.DataFrame]: ...  # fmt: skip
@overload
def dcor_matrix_test(
    x: Data, y: PandasFrame, **options: Unpack[_TestOptions],
) -> DcorMatrixTest[pd.DataFrame]: ...  # fmt: skip
@overload
def dcor_matrix_test(
    x: Data, y: Data | None = ..., **options: Unpack[_TestOptions],
) -> DcorMatrixTest[np.ndarray]: ...  # fmt: skip
@public
def dcor_matrix_test(
    x: Data,
    y: Data | None = None,
    *,
    corrected: bool = False,
    method: str = "permutation",
    R: Count = 999,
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
    method : {"permutation", "spectral", "chisq"}
        Permute the reported statistic, or use `dcor_spectral_test` or `dcor_chisq_test`. All pairs
        without missing values share one set of permutations, so each has the p-value of `dcor_test`
        with the same seed (with the earlier column first). That p-value cannot go below
        ``1 / (R + 1)``: with many pairs, use "spectral".
    $R $adjust $seed $strata $clusters $pairwise_nan_policy

    Returns
    -------
    DcorMatrixTest
        With a matrix each of ``statistic``, ``p_value``, ``p_adjusted`` and ``n``.

    See Also
    --------
    dcor_matrix : The correlations alone.
    mutualIndep_test : One test for all the columns together.

    Examples
    --------
    >>> from energy_py import dcor_matrix_test
    >>> from energy_py.datasets import iris
    >>> result = dcor_matrix_test(iris[0:50, 1:4], iris[0:50, 0], R=999, seed=1)
    >>> result.p_value.ravel(), result.p_adjusted.ravel()
    (array([0.001, 0.03 , 0.05 ]), array([0.003, 0.06 , 0.06 ]))
    """
    corrected, count = flag(corrected, "corrected"), replicate_count(R)
    method = choice(method, "method", ("permutation", "spectral", "chisq"))
    adjust, stream = multiplicity.adjustment(adjust), stream_for(seed)
    permuting = method == "permutation"
    sampling = Sampling(strata, clusters)
    if not permuting:
        sampling.refuse_without_permutations()
    layout = _Layout(x, y, nan_policy, fewest_rows(corrected or not permuting), sampling)
    others = "" if layout.design.restricts else ', or method="spectral"'
    warned = False
    if permuting and count:
        layout.warn_of_design()
        warned = multiplicity.warn_if_too_few(int(layout.distinct.sum()), count, adjust, others)
    correlations = layout.correlations(corrected)
    observed, n = correlations.observed()
    doubtful = np.zeros(len(observed), bool)
    if permuting:
        p_values = _permutation_p_values(layout, correlations, observed, count, stream)
        detail = f"permutation test, replicates {count}"
    else:
        correlations = correlations if corrected else layout.correlations(True)
        unbiased = observed if corrected else correlations.observed()[0]
        if method == "spectral":
            p_values, doubtful = _spectral_p_values(layout, correlations, unbiased)
        else:
            p_values = np.where(layout.distinct, chisq_p_value(n * unbiased + 1), np.nan)
        detail = f"{'chi-square' if method == 'chisq' else method} approximation"
    p_adjusted = multiplicity.adjusted(p_values, adjust)
    if permuting and not warned:
        multiplicity.warn_if_held_at_floor(p_values, p_adjusted, count, adjust, others)
    return DcorMatrixTest(
        method=f"dCor independence tests ({detail})",
        statistic=layout.reported(observed, corrected),
        p_value=layout.matrix(p_values),
        p_adjusted=layout.matrix(p_adjusted),
        adjust=adjust,
        n=layout.matrix(n),
        doubtful=layout.matrix(doubtful),
    )


def _permutation_p_values(
    layout: _Layout, every: ColumnPairs, observed: np.ndarray, count: int, stream: Stream
) -> np.ndarray:
    p_values = np.full(len(observed), np.nan)
    tested, gapped = layout.tested(observed), every.has_gaps(every.pairs)
    if (whole := tested & ~gapped).any():
        shared = ColumnPairs(every.x, every.y, every.pairs[whole], every.unbiased)
        size, n = len(shared.pairs), shared.n
        batch = resampling.batch_size(32 * size + 4 * n, size * pair_cycles(n))
        draw = Permutations(stream, n, "energy", layout.design)
        batches = resampling.replicate_batches(shared.permuted, draw, count, batch)
        p_values[whole] = resampling.p_values(observed[whole], batches, shared.magnitudes())
    # A pair with gaps has rows of its own, and so permutations of its own.
    for k in np.flatnonzero(tested & gapped).tolist():
        variables, design = layout.shared_rows(k)
        gram = InnerProducts(variables, every.unbiased)
        p_values[k] = permute_covariance(gram, count, stream, design)[1]
    return p_values


def _spectral_p_values(layout: _Layout, every: ColumnPairs, observed: np.ndarray) -> Approximation:
    result = Approximation(np.full(len(observed), np.nan), np.zeros(len(observed), bool))
    tested, gapped = layout.tested(observed), every.has_gaps(every.pairs)
    if (whole := tested & ~gapped).any():
        x = spectra.of_columns(every.x.sorted)
        y = x if layout.symmetric else spectra.of_columns(every.y.sorted)
        found = approximate(x, y, every.pairs[whole], observed[whole], every.n)
        result.p_values[whole], result.doubtful[whole] = found
    # A pair with gaps has rows of its own, and so spectra of its own.
    for k in np.flatnonzero(tested & gapped).tolist():
        found = approximate_one(InnerProducts(layout.shared_rows(k)[0], unbiased=True))
        result.p_values[[k]], result.doubtful[[k]] = found
    remedy = 'method="permutation" on those that matter; `doubtful` in the result marks them'
    result.warn_of_doubts(remedy, "pairs", layout.pair_name)
    return result
