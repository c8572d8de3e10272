"""What is left of some columns after regression on others, for iterated screening."""

from __future__ import annotations

import numpy as np

from energy_py._base.arrays import unit_scaled

# Plenty for the few degrees of freedom that screening uses; R's gam thins its knots likewise.
_MOST_KNOTS = 100
# A direction or a residual below this share of the largest is rounding noise.
_NEGLIGIBLE = 1e-10
# Fainter curves would be penalised away entirely, as their squares are below rounding.
_FAINTEST_CURVE = 1e-8
# A df this near the number of curves needs no penalty, and a search for one would find no root.
_DF_SLACK = 1e-6
# Wide enough to keep or to penalise away every curve.
_LOG_MULTIPLIERS = -80, 80


def _standardised(columns: np.ndarray) -> np.ndarray:
    """Centred, and scaled to at most 1 without any rounding but the mean's."""
    columns = unit_scaled(columns)
    columns = columns - columns[0]
    columns -= columns.mean(axis=0)
    return unit_scaled(columns)


def _basis(design: np.ndarray) -> np.ndarray:
    left, singular, _ = np.linalg.svd(design, full_matrices=False)
    return left[:, singular > _NEGLIGIBLE * singular[0]]


def _curved_part(x: np.ndarray, df: float) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal columns that span a cubic spline's curvature, and each one's root penalty.

    The penalty is the integral of the squared second derivative, with the multiplier at which the
    smoother's trace is `df + 1`, as R's gam counts it.
    """
    from scipy.interpolate import BSpline
    from scipy.optimize import brentq

    knots = np.unique(x)
    if len(knots) < 3 or df == 1:
        return np.empty((len(x), 0)), np.empty(0)
    knots = knots[np.linspace(0, len(knots) - 1, min(len(knots), _MOST_KNOTS)).round().astype(int)]
    # Second derivatives are sums of hat functions, whose Gram matrix is the penalty.
    hats = BSpline(np.r_[knots[0], knots, knots[-1]], np.eye(len(knots)), 1)
    gaps = np.diff(knots)
    gram = np.diag(np.r_[gaps, 0] + np.r_[0, gaps]) / 3 + (np.diag(gaps, 1) + np.diag(gaps, -1)) / 6
    curves = np.linalg.solve(np.linalg.cholesky(gram), hats.antiderivative(2)(x).T).T
    straight = _basis(np.column_stack([np.ones(len(x)), x]))
    left, singular, _ = np.linalg.svd(curves - straight @ (straight.T @ curves), False)
    kept = singular > _FAINTEST_CURVE * singular[0]
    left = left[:, kept]
    singular = singular[kept] / singular[0]
    if len(singular) <= df - 1 + _DF_SLACK:
        return left, np.zeros(len(singular))

    def excess(log_multiplier: float) -> float:
        return (singular**2 / (singular**2 + np.exp(log_multiplier))).sum() - (df - 1)

    return left, np.exp(brentq(excess, *_LOG_MULTIPLIERS) / 2) / singular


def residuals(targets: np.ndarray, predictors: np.ndarray, df: float = 1) -> np.ndarray:
    """The residuals of each target from an intercept and a term for each predictor.

    With `df=1` the terms are linear. Otherwise they are smoothing splines, fitted jointly by
    penalised least squares, which is what backfitting converges to.
    """
    n = len(targets)
    predictors = _standardised(predictors)
    curves, penalties = zip(*(_curved_part(x, df) for x in predictors.T), strict=True)
    penalty = np.concatenate(penalties)
    lengths = np.hypot(1, penalty)
    straight = np.column_stack([np.ones(n), predictors])
    design = np.block(
        [
            [straight, np.hstack(curves) / lengths],
            [np.zeros((len(penalty), straight.shape[1])), np.diag(penalty / lengths)],
        ]
    )
    basis = _basis(design)[:n]
    # Identical rows must keep identical residuals, whatever order BLAS adds in.
    _, first, same = np.unique(predictors, axis=0, return_index=True, return_inverse=True)
    centred = targets - targets[0]
    left = centred - (basis[first] @ (basis.T @ centred))[same.ravel()]
    # Ranks would make signal of the rounding noise in a target that is fully explained.
    left[:, np.abs(left).max(axis=0) <= _NEGLIGIBLE * np.abs(centred).max(axis=0)] = 0
    return left
