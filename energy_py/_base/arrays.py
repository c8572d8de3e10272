"""Small array constructions that both packages use."""

from collections.abc import Sequence

import numpy as np


def group_labels(sizes: np.ndarray) -> np.ndarray:
    """Each row's group number, for consecutive groups of these sizes."""
    return np.arange(len(sizes), dtype=np.int32).repeat(sizes)


def unit_scaled(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """Each column (or row, for axis 1) scaled to at most 1 by a power of two, which is exact."""
    return np.ldexp(values, -np.frexp(np.maximum.reduce(abs(values), axis, keepdims=True))[1])


def by_first_appearance(codes: np.ndarray) -> np.ndarray:
    """The same grouping, numbered 0, 1, ... in the order in which the groups first occur."""
    _, firsts, inverse = np.unique(codes, return_index=True, return_inverse=True)
    return firsts.argsort().argsort().astype(np.int32)[inverse]


def crossed_codes(columns: Sequence[np.ndarray]) -> np.ndarray:
    """A code for each combination of codes that occurs, with the first column varying slowest."""
    codes = columns[0]
    for column in columns[1:]:
        codes = np.unique(codes * np.int64(len(column)) + column, return_inverse=True)[1]
    return codes
