"""Sure independence screening by Ball correlation."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ball_py._balls import arguments
from ball_py._balls.arguments import COVARIANCE_WEIGHTS
from energy_py._base.api.aliases import Count, Data, Labels
from energy_py._base.api.arguments import (
    as_rectangle,
    choice,
    real,
    truncated,
    whole,
    whole_numbers,
)
from energy_py._base.api.help import public
from energy_py._base.arrays import unit_scaled
from energy_py._base.reading import conversion, inputs, rows
from energy_py._base.reading.adapters import adapt
from energy_py._base.reading.contents import Array, Frame
from energy_py._base.reading.variable import Variable
from energy_py._base.results.matrix import NamedMatrix
from energy_py._runtime.alerts import UnusedInputWarning, warn
from energy_py._runtime.blas import serial_blas
from energy_py._runtime.quoting import shown

from .residuals import residuals
from .results import Screening, ScreeningInfo, best_first, score_names
from .scores import BallCorrelations, survival_scores

_METHODS = ("standard", "lm", "gam", "interaction", "survival", "spline")
_DEFAULT_PARMS = {"d1": 5, "d2": 5, "df": 3}


def _model_size(d: Any, n: int) -> int:
    if not isinstance(d, str):
        return truncated(d, "d", 1)
    return int(n / math.log(n)) if choice(d, "d", ("small", "large")) == "small" else n - 1


def _categorical_mask(category: Any, p: int, names: list[Any] | None) -> np.ndarray:
    if isinstance(category, bool | np.bool_) or category is None:
        return np.full(p, bool(category))
    given = np.atleast_1d(as_rectangle(category, "category"))
    if given.dtype == bool:
        if given.shape != (p,):
            raise ValueError(f"category has {given.size} flags, but x has {p} columns")
        return given.copy()
    if given.size and isinstance(given.flat[0], str):
        unknown = [name for name in given.tolist() if name not in (names or ())]
        if unknown:
            raise ValueError(f"category names {shown(unknown[0])}, which is not a column of x")
        return np.array([name in given for name in names or ()])
    positions = whole_numbers(given, "category")
    if (positions < 0).any():
        raise ValueError(
            "category cannot be negative, as R's is for all columns but some; give flags instead, "
            f"such as category=~np.isin(range({p}), {(-positions[positions < 0] - 1).tolist()})"
        )
    outside = positions >= p
    if outside.any():
        raise ValueError(
            f"category must hold positions from 0 to {p - 1}, but has {positions[outside][0]}"
        )
    return np.isin(np.arange(p), positions)


def _read_features(x: Any, category: Any) -> tuple[Variable, np.ndarray]:
    """x, and which columns are categorical: those in `category`, and any of categorical dtype."""
    contents = adapt(x, "x")
    if not isinstance(contents, Frame) or contents.matrix is not None:
        features = inputs.data(contents, "x")
        return features, _categorical_mask(category, features.values.shape[1], features.columns)
    mask = _categorical_mask(category, len(contents.names), contents.names)
    parts = []
    for k, (key, given) in enumerate(contents.columns):
        name = f"column {shown(key)} of x"
        column = adapt(given, name)
        if isinstance(column, Array) and (column.categorical or mask[k]):
            mask[k] |= not column.ordered
            parts.append(conversion.factor(column, name))
        else:
            parts.append(conversion.numeric(column, name))
            parts[-1].vector()
    return conversion.side_by_side(parts, contents, "x"), mask


def _read_parms(parms: Any) -> tuple[int, int, float]:
    parms = {} if parms is None else parms
    if not isinstance(parms, Mapping) or not set(parms) <= set(_DEFAULT_PARMS):
        raise ValueError(f"parms must be a dict with any of d1, d2 and df, not {shown(parms)}")
    parms = _DEFAULT_PARMS | dict(parms)
    df = real(parms["df"], "df in parms")
    if df < 1:
        raise ValueError(f"df in parms must be at least 1, not {df}")
    return whole(parms["d1"], "d1 in parms", 1), whole(parms["d2"], "d2 in parms", 1), df


def _survival_columns(y: Variable) -> tuple[np.ndarray, np.ndarray]:
    if y.values.shape[1] != 2:
        raise ValueError(f"y must have two columns, time and event, not {y.values.shape[1]}")
    time, event = y.values.T
    wrong = (event != 0) & (event != 1)
    if wrong.any():
        raise ValueError(f"the event column of y must be 0 or 1, but has {event[wrong][0]}")
    if not event.any():
        raise ValueError("y has no events: every time is censored")
    return time, event


def _iterate(
    x: np.ndarray,
    y: np.ndarray,
    first: np.ndarray,
    d: int,
    step: int,
    which: int,
    method: str,
    df: float,
) -> np.ndarray:
    """Add `step` columns at a time, by what the columns so far leave unexplained."""
    df = df if method == "spline" else 1
    held = last = first
    while len(held) < d:
        remaining = np.setdiff1d(np.arange(x.shape[1]), held)
        with serial_blas():
            y = residuals(y, x[:, last], df)
            unexplained = residuals(x[:, remaining], x[:, held if method == "lm" else last], df)
        scores = BallCorrelations(Variable("y", y)).of(unexplained)[:, which]
        last = remaining[best_first(scores)[:step]]
        held = np.r_[held, last]
    return held


@public
@arguments.explains_slips
def bcorsis(
    x: Data,
    y: Data,
    d: Count | str = "small",
    weight: str | bool = "constant",
    method: str = "standard",
    distance: bool = False,
    category: bool | int | str | Labels | None = False,
    parms: Mapping[str, float] | None = None,
    num_threads: int = 0,
    *,
    nan_policy: str = "raise",
) -> Screening:
    """Choose the columns of `x` on which `y` depends most, by Ball correlation.

    Parameters
    ----------
    x : array_like
        A column for each feature. As in R, if there are no more columns than rows, all of them
        are returned, with a warning; they are still ranked.
    y : array_like or Dist
        The response, of any width; for "survival", a column of times and one of events (0 or 1).
    d : int or {"small", "large"}
        How many to keep: ``floor(n / log n)``, ``n - 1``, or a number, whose fraction is dropped.
    $covariance_weight
    method : {"standard", "interaction", "lm", "gam", "spline", "survival"}
        "interaction" adds the best d of the squared columns. "lm" takes the best d1, then adds d2
        at a time, scoring what linear regression on the chosen columns leaves of y and of the
        rest. "gam" regresses the rest on the last pick only and, as in R, never smooths. "spline"
        is "gam" with additive smoothing splines of df degrees of freedom.
    distance : bool
        Whether a matrix `y` holds distances.
    category : bool, or positions (from 0), names or flags of columns
        Columns that use the 0/1 distance, as unordered categorical columns of a data frame always
        do. For the standard method only.
    parms : dict, optional
        Any of ``d1=5``, ``d2=5`` and ``df=3``.
    $num_threads $nan_policy

    Returns
    -------
    Screening
        With the chosen columns, best first, in ``ix`` and ``names``, and every score in
        ``complete_info``.

    See Also
    --------
    energy_py.dcor_matrix_test : Distance correlation of each column, with p-values.

    References
    ----------
    @screening @ball

    Examples
    --------
    >>> from ball_py import bcorsis, rnorm
    >>> x = rnorm(100 * 500, seed=1).reshape(100, 500)
    >>> sorted(bcorsis(x, x[:, 3] ** 2 + x[:, 7], d=2).ix.tolist())
    [3, 7]
    """
    method = choice(method, "method", _METHODS)
    weight = arguments.weight_name(weight, COVARIANCE_WEIGHTS)
    which = 0 if method == "survival" else COVARIANCE_WEIGHTS.index(weight)
    d1, d2, df = _read_parms(parms)
    features, categorical = _read_features(x, category)
    features, response = rows.complete(
        [features, inputs.data_or_dist(y, "y", distance)], nan_policy
    )
    values = features.values
    n, p = features.values.shape
    size = min(_model_size(d, n), p)
    if categorical.any() and method != "standard":
        raise ValueError(f'categorical columns of x need method="standard", not {method!r}')
    if response.is_distance and method not in ("standard", "interaction"):
        raise ValueError(f"method={method!r} needs the values of y, not distances")

    with arguments.threads(num_threads):
        if method == "survival":
            scores = survival_scores(values, *_survival_columns(response))
        else:
            correlate = BallCorrelations(response)
            scores = correlate.of(values, categorical)
        ranking = best_first(scores[:, which])
        chosen = ranking[:size]
        if size < p <= n:
            warn(
                f"x has no more columns ({p}) than rows ({n}), so all are returned, best first, "
                "as in R. To keep only the best d, take result.ix[:d]",
                UnusedInputWarning,
            )
        if p <= n:
            chosen = ranking
        elif method == "interaction":
            squares = unit_scaled(values) ** 2
            curved = best_first(correlate.of(squares)[:, which])[:size]
            chosen = np.r_[chosen, curved[~np.isin(curved, chosen)]]
        elif method in ("lm", "gam", "spline"):
            chosen = _iterate(values, response.values, ranking[:d1], size, d2, which, method, df)
    return Screening(
        ix=chosen,
        names=None if features.columns is None else [features.columns[k] for k in chosen],
        method=method,
        weight=weight,
        complete_info=ScreeningInfo(
            statistic=NamedMatrix(scores, features.columns, score_names(method)), n=n, p=p
        ),
    )
