"""Strata, clusters and weights: the arguments that say how rows were sampled."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from energy_py._base.api.arguments import whole_numbers
from energy_py._base.arrays import crossed_codes
from energy_py._base.inference.study_design import INDEPENDENT_ROWS, StudyDesign
from energy_py._base.labels import is_missing
from energy_py._runtime.quoting import clipped, shown

from . import conversion
from .rows import check_pairing, complete
from .variable import Variable


class Sampling(NamedTuple):
    """These are the `strata`, `clusters` and `subset` arguments, as the user gave them."""

    strata: Any = None
    clusters: Any = None
    subset: Any = None

    def labels(self) -> list[tuple[str, Any]]:
        return [("strata", self.strata), ("clusters", self.clusters)]

    def refuse_for_ranks(self) -> None:
        if self.clusters is not None:
            raise ValueError(
                'method="ranks" needs independent rows. With clusters, test each pair by '
                "dcor_adjusted_test(x, y, covariates, clusters=...), whose own method takes them"
            )
        if self.strata is not None:
            raise ValueError(
                'method="ranks" permutes nothing, so it takes no strata. Pass them as a '
                "categorical column of covariates= instead"
            )

    def refuse_without_permutations(self, methods: str = '"permutation"') -> None:
        for name, value in self.labels():
            if value is not None:
                raise ValueError(f"{name} needs method={methods}")


AT_RANDOM = Sampling()


def complete_with_design(
    variables: Sequence[Variable], sampling: Sampling, nan_policy: str, least: int = 2
) -> tuple[list[Variable], StudyDesign]:
    """As `complete`, with the design of the rows that remain."""
    if sampling.strata is None and sampling.clusters is None and sampling.subset is None:
        return complete(variables, nan_policy, least), INDEPENDENT_ROWS
    strata, clusters = (
        [] if value is None else _label_columns(value, name, variables[0].n)
        for name, value in sampling.labels()
    )
    given = [*variables, *strata, *clusters]
    if sampling.subset is not None:
        given = in_subset(given, sampling.subset)
    kept = complete(given, nan_policy, least)
    first_stratum = len(variables)
    first_cluster = len(variables) + len(strata)
    strata = kept[first_stratum:first_cluster]
    clusters = kept[first_cluster:]
    if not clusters:
        return kept[:first_stratum], StudyDesign(_crossed(strata))
    design = StudyDesign(
        _crossed(strata), _crossed(clusters), np.arange(kept[0].n), _names(clusters)
    )
    split = None if design.strata is None else design.split_cluster(design.strata)
    if split is not None:
        raise ValueError(
            f"each cluster must lie in one stratum, but cluster {clipped(split)} has rows in "
            "several. If the labels start again in each stratum, pass both columns as clusters"
        )
    return kept[:first_stratum], design


def in_subset(variables: list[Variable], subset: Any) -> list[Variable]:
    """Return the rows that a mask or positions choose. As in R, a missing flag chooses none."""
    if isinstance(subset, str | bytes):
        raise TypeError(
            "subset must be a mask or positions, as text is never evaluated; pass one such as "
            'data["dose"] > 1'
        )
    check_pairing(variables)
    n = variables[0].n
    items = np.asarray(subset).ravel().tolist()
    if all(isinstance(item, bool) or is_missing(item) for item in items) and items:
        mask = conversion.numeric(subset, "subset")
        check_pairing([variables[0], mask])
        rows = np.flatnonzero(mask.vector() == 1)
    else:
        rows = whole_numbers(subset, "subset")
        outside = rows[(rows < 0) | (rows >= n)]
        if len(rows) == n > 2 and np.isin(rows, (0, 1)).all():
            raise ValueError(
                "subset has only 0s and 1s, which as positions would repeat the first two rows; "
                "for a mask, pass subset == 1"
            )
        if len(outside):
            raise ValueError(f"subset must hold positions from 0 to {n - 1}, but has {outside[0]}")
    return [variable.take(rows) for variable in variables]


def samples_with_clusters(
    samples: Sequence[Variable], clusters: Any, nan_policy: str, least: int
) -> tuple[list[Variable], list[np.ndarray]]:
    """Two samples' complete rows, and their clusters as codes that the two share."""
    code_of: dict[tuple[Any, ...], int] = {}
    kept = []
    codes = []
    for sample, labels in zip(samples, _labels_by_sample(samples, clusters), strict=True):
        sample, *columns = complete([sample, *labels], nan_policy, least)
        own_codes = _crossed(columns)
        assert own_codes is not None
        first_rows = np.unique(own_codes, return_index=True)[1]
        in_order = first_rows.argsort()
        labels_of = [_labels_at(column, first_rows[in_order]) for column in columns]
        shared = np.empty(len(first_rows), np.intp)
        shared[in_order] = [
            code_of.setdefault(label, len(code_of)) for label in zip(*labels_of, strict=True)
        ]
        kept.append(sample)
        codes.append(shared[own_codes])
    return kept, codes


def _labels_at(column: Variable, rows: np.ndarray) -> list[Any]:
    levels = column.level_names()
    return [levels[code] for code in column.codes()[rows].tolist()]


def _labels_by_sample(samples: Sequence[Variable], clusters: Any) -> list[list[Variable]]:
    """From a pair of labels, those of the stacked rows, or those that two paired samples share."""
    x, y = samples
    if isinstance(clusters, list | tuple) and len(clusters) == 2:
        return [
            _label_columns(labels, f"the clusters of {sample.name}", sample.n)
            for sample, labels in zip(samples, clusters, strict=True)
        ]
    columns = _label_columns(clusters, "clusters", x.n + y.n)
    n = columns[0].n
    if n == x.n == y.n:
        return [columns, columns]
    if n != x.n + y.n:
        raise ValueError(
            f"clusters must be a pair (labels of x, labels of y), or have a label for each of the "
            f"{x.n} rows of x and then the {y.n} of y, but it has {n}"
        )
    parts = np.split(np.arange(n), [x.n])
    return [[column.block(rows) for column in columns] for rows in parts]


def _label_columns(value: Any, name: str, n: int) -> list[Variable]:
    columns = conversion.factors(value, name, n)
    for column in columns:
        column.name = name if column.name == name else f"column {shown(column.name)} of {name}"
    return columns


def _crossed(columns: list[Variable]) -> np.ndarray | None:
    return crossed_codes([column.codes() for column in columns]) if columns else None


def _names(columns: list[Variable]) -> np.ndarray:
    """Each row's labels, as text."""
    texts = [
        np.array([str(level) for level in column.level_names()], object)[column.codes()]
        for column in columns
    ]
    return sum(("/" + text for text in texts[1:]), texts[0])


def read_weights(value: Any, name: str) -> Variable:
    weights = conversion.numeric(value, name)
    negative = weights.vector() < 0
    if negative.any():
        row = negative.argmax()
        raise ValueError(f"{name} has a negative value ({weights.vector()[row]}) in row {row}")
    return weights


def weighted(variables: list[Variable], weights: Variable) -> tuple[list[Variable], np.ndarray]:
    """The rows that have any weight, and their shares of it."""
    given = weights.vector()
    if not given.any():
        raise ValueError(f"{weights.name} must not be all zero")
    kept = np.flatnonzero(given)
    shares = given[kept] / given.max()
    if len(kept) < weights.n:
        variables = [variable.take(kept) for variable in variables]
    return variables, shares / shares.sum()
