"""Many small problems in one call: a simulation, a rolling window, a score for each forecast.

The first axis counts problems. An input has the shape (problems, rows) or (problems, rows,
columns), or is a list of samples of any lengths. A result has the values that a loop would give.

One sample may stand for all the problems. A matrix counts as one sample only if it does not fit as
(problems, rows); ``sample[None]`` always does. Arrays of floats are read where they lie, so a
``sliding_window_view`` is never copied. That of a table has the window last, and so needs
``.swapaxes(1, 2)``.
"""

from __future__ import annotations

import numpy as np

from ._base.api.aliases import Data, Numbers
from ._base.api.arguments import choice, exponent, flag
from ._base.api.help import public
from ._base.reading import stacks
from ._dependence.stacked_correlations import Correlations
from ._groups.stacked_distances import Distances, Scores

__all__ = ["dcor", "energy_distance", "energy_score"]


@public
def dcor(
    x: Data, y: Data, *, corrected: bool = False, index: float = 1, nan_policy: str = "raise"
) -> np.ndarray:
    """The distance correlation of each problem.

    Parameters
    ----------
    x, y : array_like, or list of array_like
        Paired rows, as (problems, rows) or (problems, rows, columns). Either may be one sample.
    corrected : bool
        Give `energy_py.bcdcor`, which is on the squared scale, rather than `energy_py.dcor`.
    $index $batch_nan_policy

    Returns
    -------
    ndarray
        A value for each problem.

    See Also
    --------
    energy_py.dcor_matrix : Every column against every other.

    References
    ----------
    @dcov @partial

    Examples
    --------
    >>> from numpy.lib.stride_tricks import sliding_window_view
    >>> from energy_py import batch
    >>> x = sliding_window_view([1, 2, 3, 4, 5, 6], 4)
    >>> y = sliding_window_view([2, 4, 6, 8, 1, 7], 4)
    >>> batch.dcor(x, y).round(3).tolist()
    [1.0, 0.766, 0.59]
    """
    unbiased = flag(corrected, "corrected")
    given = stacks.read_pair({"x": x, "y": y}, paired=True)
    return Correlations(*given, exponent(index), nan_policy, unbiased).solve()


@public
def energy_distance(
    x: Data, y: Data, *, kind: str = "V", index: float = 1, nan_policy: str = "raise"
) -> np.ndarray:
    """The energy distance between the two samples of each problem.

    Parameters
    ----------
    x, y : array_like, or list of array_like
        Samples with the same columns, as (problems, rows) or (problems, rows, columns). Either may
        be one sample. To compare each column of two tables, pass their transposes.
    kind : {"V", "U", "H"}
        As in `energy_py.energy_distance`: plain, unbiased, or scaled to [0, 1].
    $index $batch_nan_policy

    Returns
    -------
    ndarray
        A value for each problem.

    See Also
    --------
    energy_py.pairwise_etest : Tests of many groups against a control.

    References
    ----------
    @review

    Examples
    --------
    >>> from energy_py import batch
    >>> batch.energy_distance([[0, 1], [10, 11], [0, 1, 2]], [10, 11]).round(3).tolist()
    [19.0, 0.0, 17.611]
    """
    kind = choice(kind, "kind", ("V", "U", "H"))
    given = stacks.read_pair({"x": x, "y": y}, paired=False)
    return Distances(*given, exponent(index), nan_policy, kind).solve()


@public
def energy_score(
    forecast: Data,
    observed: Data | Numbers,
    *,
    kind: str = "V",
    index: float = 1,
    nan_policy: str = "raise",
) -> np.ndarray:
    """The energy score of each ensemble forecast; lower is better. In one dimension it is the CRPS.

    It is the mean distance from the members to the observation, less half the mean distance
    between members.

    Parameters
    ----------
    forecast : array_like, or list of array_like
        The members, as (problems, members) or (problems, members, columns), or one ensemble. In
        xarray they lie along the dimension that `observed` lacks.
    observed : array_like
        What happened, as (problems,) or (problems, columns), or one observation.
    kind : {"V", "U"}
        "U" leaves out each member's distance to itself. That is the fair score, which does not
        favour large ensembles.
    $index
    nan_policy : {"raise", "omit"}
        Whether a missing value is an error, or drops its member. With "omit", a missing
        observation, or too few members, gives the score NaN.

    Returns
    -------
    ndarray
        A score for each problem.

    See Also
    --------
    energy_distance : The same for two samples, and twice as large.

    References
    ----------
    @scores

    Examples
    --------
    >>> from energy_py import batch
    >>> batch.energy_score([[1, 2, 3], [1, 2, 3]], [2, 5]).round(3).tolist()
    [0.222, 2.556]
    """
    kind = choice(kind, "kind", ("V", "U"))
    named = {"forecast": forecast, "observed": observed}
    given = stacks.read_pair(named, paired=False, y_has_rows=False)
    return Scores(*given, exponent(index), nan_policy, kind).solve()
