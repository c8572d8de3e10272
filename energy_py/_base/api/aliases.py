"""Names for the kinds of argument that public functions take."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias, TypedDict

import numpy as np


class HasArray(Protocol):
    """An array, a Dist, or a column or frame of any library."""

    def __array__(self) -> np.ndarray: ...


class Sparse(Protocol):
    def toarray(self) -> Any: ...


class DistanceMatrix(Protocol):
    """scikit-bio's."""

    def condensed_form(self) -> Any: ...


class Pandas(HasArray, Protocol):
    """A pandas series or data frame."""

    @property
    def iloc(self) -> Any: ...


class PandasFrame(Pandas, Protocol):
    @property
    def itertuples(self) -> Any: ...


class Distribution(Protocol):
    """One of SciPy's laws of one variable, or a family of them."""

    @property
    def cdf(self) -> Any: ...


# Observations in rows, in any container; or their distances, where a function takes those.
Data: TypeAlias = HasArray | Sequence[Any] | Mapping[Any, Any] | Sparse | DistanceMatrix
# One label for each row.
Labels: TypeAlias = HasArray | Sequence[Any]
# The same, or several columns of labels.
LabelColumns: TypeAlias = Labels | Mapping[Any, Any]
# Sizes or positions.
Integers: TypeAlias = HasArray | Sequence[Any]
# A number, or a vector of them.
Numbers: TypeAlias = float | HasArray | Sequence[Any]
# As in R, a fraction is dropped, and a vector of one will do.
Count: TypeAlias = float | HasArray
Seed: TypeAlias = "Count | np.random.Generator | None"


class PermutationOptions(TypedDict, total=False):
    """The keywords that energy's permutation tests share, for their overloads."""

    seed: Seed
    ties: str
    strata: LabelColumns | None
    clusters: LabelColumns | None
    nan_policy: str


class GroupOptions(PermutationOptions, total=False):
    groups: Labels | None
