"""R's `htest`."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from . import plots
from .fields import NamedVector, Result, one_row, result_class, titled_by_method
from .formatting import format_named, format_names, format_number, format_numbers, format_p_value
from .notebook import Display

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@result_class
class HTest(Result):
    """The result of a test. It prints as R's does; a field that a test lacks is None.

    `to_frame` gives one row, so ``pd.concat`` makes a table of several tests.

    Attributes
    ----------
    statistic : float
    p_value : float
        NaN when no replicates were asked for. ``pvalue`` is SciPy's name for it.
    method, data_name : str
    estimate : float or NamedVector
    estimates : NamedVector
        dCov, dCor and the two distance variances.
    parameter : float
        Degrees of freedom.
    replicates : ndarray
        The replicates, on the scale on which R reports them.
    null_distribution : ndarray
        The replicates, on the scale of ``statistic``. Empty if nothing was resampled.
    n : int
    condition : bool
        Whether a partial test had anything left to permute.
    note : str
    groups : tuple or None
        The names of the groups, if ``groups=`` gave them.
    doubtful : bool
        For a spectral test, whether its approximation is known not to fit these data.
    """

    __module__ = "energy_py"

    statistic: float
    p_value: float
    method: str
    data_name: str
    estimate: float | NamedVector | None = None
    estimates: NamedVector | None = None
    parameter: float | None = None
    replicates: np.ndarray | None = None
    null_distribution: np.ndarray = dataclasses.field(default_factory=lambda: np.empty(0))
    n: int | None = None
    condition: bool | None = None
    note: str | None = None
    groups: tuple[Any, ...] | None = None
    doubtful: bool | None = None
    _statistic_name: str = "statistic"
    _estimate_name: str | None = None
    _call: str = ""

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
        named = self.estimate if self.estimates is None else self.estimates
        estimates = named.to_dict() if isinstance(named, NamedVector) else {"estimate": named}
        row = {"method": self.method, "statistic": self.statistic, "p_value": self.p_value}
        rest = {"df": self.parameter, "n": self.n, "R": len(self.null_distribution) or None}
        return one_row(row | estimates | rest | {"doubtful": self.doubtful})

    def _display(self) -> Display:
        groups = [f"groups: {format_names(self.groups)}"] if self.groups else []
        return titled_by_method(self._table(), f"data: {self.data_name}", *groups)

    def __repr__(self) -> str:
        if self._call:
            return self._as_power_htest()
        figures = [f"{self._statistic_name} = {format_number(self.statistic, 5)}"]
        if self.parameter is not None:
            figures.append(f"df = {format_number(self.parameter, 5)}")
        figures.append(format_p_value(self.p_value))
        lines = ["", f"\t{self.method}", "", f"data:  {self.data_name}"]
        if self.groups:
            lines.append(f"groups:  {format_names(self.groups)}")
        caveat = " (doubtful)" if self.doubtful else ""
        lines.append(", ".join(figures) + caveat)
        if self.estimate is not None:
            lines += ["sample estimates:", self._printed_estimate(self.estimate)]
        return "\n".join([*lines, ""])

    def _printed_estimate(self, estimate: float | NamedVector) -> str:
        if isinstance(estimate, NamedVector):
            return repr(estimate)
        if self._estimate_name:
            return format_named([self._estimate_name], [estimate])
        return f"[1] {format_number(estimate)}" if self.estimates is None else repr(self.estimates)

    def _as_power_htest(self) -> str:
        """R's other layout, which the test of mutual independence uses."""
        rows = {
            "statistic": format_number(self.statistic),
            "p.value": format_number(self.p_value),
            "call": self._call,
            "data.name": self.data_name,
            "estimate": ", ".join(format_numbers(np.ravel(np.asarray(self.estimate)))),
        }
        lines = [f"{name:>15} = {text}" for name, text in rows.items()]
        return "\n".join(["", f"     {self.method} ", "", *lines, "", f"NOTE: {self.note}", ""])
