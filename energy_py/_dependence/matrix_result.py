"""What `dcor_matrix_test` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from energy_py._base.multiplicity import USUAL_LEVEL
from energy_py._base.results import export
from energy_py._base.results.fields import Result, result_class
from energy_py._base.results.formatting import format_head
from energy_py._base.results.matrix import names_along

if TYPE_CHECKING:
    import pandas as pd


Matrix = TypeVar("Matrix")


@result_class
class DcorMatrixTest(Result, Generic[Matrix]):
    """What `dcor_matrix_test` returns. Its matrices are labelled as `dcor_matrix`'s is.

    Attributes
    ----------
    statistic : ndarray or DataFrame
        As from `dcor_matrix`.
    p_value, p_adjusted : ndarray or DataFrame
        Raw and adjusted p-values; NaN for a column with itself. ``pvalue`` is the first.
    n : ndarray or DataFrame
        The rows that each pair used.
    doubtful : ndarray or DataFrame
        True where a spectral p-value's approximation is known not to fit.
    method, adjust : str
    """

    __module__ = "energy_py"

    method: str
    statistic: Matrix
    p_value: Matrix
    p_adjusted: Matrix
    adjust: str
    n: Matrix
    doubtful: Matrix | None = None

    @property
    def pvalue(self) -> Matrix:
        return self.p_value

    def to_frame(self) -> pd.DataFrame:
        """A pandas data frame with a row for each pair: its columns' names, and its results."""
        return export.data_frame(self._by_pair())

    def _by_pair(self) -> dict[str, Any]:
        names = [names_along(self.statistic, axis) for axis in (0, 1)]
        fields = {key: np.asarray(self[key]) for key in ("statistic", "p_value", "p_adjusted", "n")}
        if export.shows_doubts(self.method, self.doubtful):
            fields["doubtful"] = np.asarray(self.doubtful)
        statistic, listed = fields["statistic"], np.ones(fields["n"].shape, bool)
        # Only the columns of one input against themselves leave the diagonal untested.
        untested = np.isnan(fields["p_value"].diagonal()).all() and names[0] == names[1]
        if untested and np.array_equal(statistic, statistic.T, equal_nan=True):
            listed = np.triu(listed, 1)
        i, j = np.nonzero(listed)
        pairs = {"x": [names[0][k] for k in i], "y": [names[1][k] for k in j]}
        return pairs | {key: values[i, j] for key, values in fields.items()}

    def __repr__(self) -> str:
        pairs = self._by_pair()
        found = np.count_nonzero(pairs["p_adjusted"] <= USUAL_LEVEL)
        order = np.lexsort((-pairs["statistic"], pairs["p_value"]))
        return (
            f"\n\t{self.method}\n\n{found} of {len(order)} pairs have an adjusted p-value of at "
            f"most {USUAL_LEVEL} ({self.adjust})\n{format_head(pairs, order, 'pairs')}\n"
        )
