"""The result of a Ball test, and its p-values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from energy_py._base.checks import reach
from energy_py._base.checks.common import check_result, check_test
from energy_py._base.inference import resampling
from energy_py._base.inference.nulls import Null
from energy_py._base.inference.plan import Plan
from energy_py._base.reading.variable import Variable
from energy_py._base.results import plots
from energy_py._base.results.fields import (
    NamedVector,
    Result,
    one_row,
    result_class,
    titled_by_method,
)
from energy_py._base.results.formatting import format_names, format_number, format_p_value
from energy_py._base.results.notebook import Display

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A statistic that is 0 may come out as squared rounding, which must still tie with 0.
_ZERO_MAGNITUDE = 1e-15
_GOAL = reach.goal_for("num_permutations")


@result_class
class BallTestInfo(Result):
    """Every variant of a Ball test, from one set of permutations. `to_frame` has a row for each.

    Attributes
    ----------
    statistic, p_value : NamedVector
        Named as in R, such as ``bd.variance`` and ``bd.variance.pvalue``.
    size : ndarray or int
    weight : str
    """

    __module__ = "ball_py"

    statistic: NamedVector
    p_value: NamedVector
    size: np.ndarray | int
    weight: str

    def _table(self) -> dict[str, Any]:
        statistic = np.asarray(self.statistic)
        p_value = np.asarray(self.p_value)
        return {"variant": self.statistic.names, "statistic": statistic, "p_value": p_value}


@result_class
class BallTest(Result):
    """The result of `bd_test` or `bcov_test`. It prints as R's does.

    `to_frame` gives one row, so ``pd.concat`` makes a table of several tests.

    Attributes
    ----------
    statistic, p_value : float
        ``pvalue`` is SciPy's name for the second.
    replicates : int
        The number of permutations.
    size : ndarray or int
        The group sizes, or the number of observations.
    complete_info : BallTestInfo
    null_distribution : ndarray
        The permuted statistics.
    alternative, method, data_name : str
    groups : tuple or None
        The names of the groups, if ``groups=`` gave them.
    n : int
        The number of rows that were used.
    """

    __module__ = "ball_py"

    statistic: float
    p_value: float
    replicates: int
    size: np.ndarray | int
    complete_info: BallTestInfo
    alternative: str
    method: str
    data_name: str
    null_distribution: np.ndarray
    groups: tuple[Any, ...] | None = None
    n: int | None = None
    _statistic_name: str

    @property
    def pvalue(self) -> float:
        return self.p_value

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the null distribution with the observed statistic marked; return the axes."""
        return plots.null_distribution(
            ax,
            self.null_distribution,
            self.statistic,
            self._statistic_name,
            self.p_value,
            self.method,
        )

    def _table(self) -> dict[str, Any]:
        row = {"method": self.method, "statistic": self.statistic, "p_value": self.p_value}
        rest = {"n": int(np.sum(self.size)), "R": self.replicates, "variant": self._statistic_name}
        return one_row(row | rest)

    def _display(self) -> Display:
        groups = [f"groups: {format_names(self.groups)}"] if self.groups else []
        return titled_by_method(self._table(), f"data: {self.data_name}", *groups)

    def __repr__(self) -> str:
        observations = f"number of observations = {np.sum(self.size)}"
        if isinstance(self.size, np.ndarray):
            observations += f", group sizes: {' '.join(map(str, self.size))}"
        if self.groups:
            observations += f"\ngroups: {format_names(self.groups)}"
        setup = f"replicates = {self.replicates}, weight: {self.complete_info.weight}"
        if self._statistic_name.startswith("kbd."):
            setup += f", kbd.type: {self._statistic_name.split('.')[1]}"
        statistic = f"{self._statistic_name} = {format_number(self.statistic, 5)}"
        return (
            f"\n\t{self.method}\n\ndata:  {self.data_name}\n{observations}\n{setup}\n"
            f"{statistic}, {format_p_value(self.p_value)}\n"
            f"alternative hypothesis: {self.alternative}\n"
        )


def magnitude(observed: Any) -> Any:
    return resampling.own_magnitude(observed) + _ZERO_MAGNITUDE


def ball_p_values(observed: np.ndarray, replicates: np.ndarray) -> np.ndarray:
    """The p-values of several statistics, all against the same replicates."""
    return resampling.p_values(observed, [replicates], magnitude(observed))


def ball_test(
    plan: Plan,
    null: Null,
    variables: Sequence[Variable],
    names: list[str],
    chosen: str,
    table: np.ndarray,
    limit_p_value: float | None,
    title: str,
    **fields: Any,
) -> BallTest:
    """From a table whose first row is observed and whose other rows are replicates."""
    observed = table[0].tolist()
    replicates = table[1:]
    column = names.index(chosen)
    outcomes = [
        plan.outcome(value, magnitude(value), replicates[:, k]) for k, value in enumerate(observed)
    ]
    p_values = [outcome.p_value for outcome in outcomes]
    if limit_p_value is None:
        check_test(plan, null, outcomes[column], variables, _GOAL)
    else:
        p_values[column] = limit_p_value
        check_result(variables, limit_p_value)
    info = BallTestInfo(
        statistic=NamedVector(names, observed),
        p_value=NamedVector([f"{name}.pvalue" for name in names], p_values),
        size=fields["size"],
        weight=chosen.rpartition(".")[2],
    )
    return BallTest(
        statistic=float(observed[column]),
        p_value=float(p_values[column]),
        replicates=len(replicates),
        n=variables[0].n,
        complete_info=info,
        method=f"{title} ({'Permutation' if limit_p_value is None else 'Limit Distribution'})",
        null_distribution=replicates[:, column].copy(),
        _statistic_name=chosen,
        **fields,
    )
