"""The two small regressions that give each row of an outcome its own variance."""

from __future__ import annotations

import numpy as np

from energy_py._runtime.blas import product

_MOST_STEPS = 50
_CONVERGED = 1e-8
# No step moves a row's fit by more than this, on the scale of its link.
_LONGEST_STEP = 2
# A chance is never nearer than this to 0 or 1.
_LEAST_CHANCE = 1e-9


def _newton_step(
    columns: np.ndarray,
    slopes: np.ndarray,
    weights: np.ndarray,
    ridge: np.ndarray,
    so_far: np.ndarray,
) -> np.ndarray:
    curvature = product(columns.T, columns * weights[:, None]) + np.diag(ridge)
    step = np.linalg.solve(curvature, columns.T @ slopes - ridge * so_far)
    return np.asarray(step / max(abs(columns @ step).max() / _LONGEST_STEP, 1))


def chances(yes: np.ndarray, columns: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    """Return the fit of a logistic regression of 0s and 1s, with a `ridge` for each column."""
    from scipy.special import expit

    coefficients = np.zeros(columns.shape[1])
    for _ in range(_MOST_STEPS):
        means = expit(columns @ coefficients)
        step = _newton_step(columns, yes - means, means * (1 - means), ridge, coefficients)
        coefficients += step
        if abs(step).max() < _CONVERGED:
            break
    return np.asarray(expit(columns @ coefficients).clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE))


def spreads(squares: np.ndarray, columns: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    """Return the fit of a gamma regression of `squares`, whose mean is about 1, with a log link."""
    coefficients = np.zeros(columns.shape[1])
    for _ in range(_MOST_STEPS):
        ratios = squares * np.exp(-columns @ coefficients)
        step = _newton_step(columns, ratios - 1, ratios, ridge, coefficients)
        coefficients += step
        if abs(step).max() < _CONVERGED:
            break
    return np.asarray(np.exp(columns @ coefficients))
