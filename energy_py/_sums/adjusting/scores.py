"""Ranks, and the normal scores that are made from them."""

from __future__ import annotations

import numpy as np

from energy_py._base.arrays import unit_scaled

# Computed values tie if they differ by less than this share of their range.
_SAME = 1e-6


def standardised(values: np.ndarray) -> np.ndarray:
    """Give each column, which must vary, the mean 0 and the variance 1, without overflow."""
    scaled = unit_scaled(values)
    centred = scaled - scaled.mean(axis=0)
    return np.asarray(centred / centred.std(axis=0))


def codes_of(computed: np.ndarray) -> np.ndarray:
    """Number the distinct values from 0 upwards. Those that differ only by rounding are one."""
    order = computed.argsort()
    ascending = computed[order]
    is_step = np.diff(ascending) > _SAME * abs(ascending[[0, -1]]).max()
    codes = np.zeros(len(computed), np.intp)
    codes[order[1:]] = is_step.cumsum()
    return codes


def midranks(codes: np.ndarray) -> np.ndarray:
    """Return each row's midrank, scaled to (0, 1). `codes` number the distinct values."""
    counts = np.bincount(codes)
    return np.asarray((counts.cumsum() - counts / 2)[codes] / len(codes))


def normal_scores(codes: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    return np.asarray(ndtri(midranks(codes)))


def cosines(codes: np.ndarray, count: int) -> np.ndarray:
    """Return the constant and the `count` smoothest waves along the distinct values.

    They are to ranks what splines are to values, and need no knots.
    """
    distinct = codes.max() + 1
    angles = np.pi * (np.arange(distinct) + 0.5) / distinct
    frequencies = np.arange(min(count + 1, distinct))
    return np.cos(np.outer(angles, frequencies))[codes]
