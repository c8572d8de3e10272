"""An estimate with its confidence interval."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from .fields import Result, one_row, result_class, titled_by_method
from .formatting import format_number, format_numbers
from .notebook import Display


@result_class
class Interval(Result):
    """An estimate with its confidence interval. It unpacks as ``low, high``.

    `to_frame` gives one row, with a column for each field.

    Attributes
    ----------
    estimate, standard_error : float
        On the squared scale, on which an unbiased estimate can be negative.
    low, high : float
        The true value cannot be negative, so ``low`` is not either, unless the estimate is.
    root_estimate, root_low, root_high : float
        Their roots, or 0 for one that is negative. For a correlation, that is the scale of `dcor`.
    confidence_level : float
    n : int
        The number of rows, in all.
    blocks : int
        How many blocks the rows were cut into; 1 if every pair of rows was used.
    clusters : int or None
        How many there are, if the rows came in clusters.
    method : str
    """

    __module__ = "energy_py"

    method: str
    estimate: float
    standard_error: float
    low: float
    high: float
    confidence_level: float
    n: int
    blocks: int
    clusters: int | None = None
    # What the root is called, if that is the scale on which the quantity is usually given.
    _root_name: str = ""

    # Properties, so that results which were stored without them have them too.
    @property
    def root_estimate(self) -> float:
        return math.sqrt(max(self.estimate, 0))

    @property
    def root_low(self) -> float:
        return math.sqrt(max(self.low, 0))

    @property
    def root_high(self) -> float:
        return math.sqrt(max(self.high, 0))

    def keys(self) -> list[str]:
        """The names of the fields."""
        return [*super().keys(), "root_estimate", "root_low", "root_high"]

    def __iter__(self) -> Iterator[Any]:
        return iter((self.low, self.high))

    def _table(self) -> dict[str, Any]:
        return one_row(self.to_dict())

    def _display(self) -> Display:
        notes = ["on the squared scale"]
        if self._root_name:
            estimate, low, high = self._roots()
            notes.append(f"its root, {self._root_name}: {estimate}, from {low} to {high}")
        table = {name: cell for name, cell in self._table().items() if "root" not in name}
        return titled_by_method(table, "; ".join(notes))

    def _roots(self) -> list[str]:
        return format_numbers([self.root_estimate, self.root_low, self.root_high], 3)

    def __repr__(self) -> str:
        level = f"{format_number(100 * self.confidence_level)} percent confidence interval"
        figures = self.estimate, self.low, self.high
        estimate, low, high, error = format_numbers([*figures, self.standard_error], 3)
        lines = ["", f"\t{self.method}", "", f"data:  {self.n} rows"]
        if self.clusters is not None:
            lines[-1] += f" in {self.clusters} clusters"
        if self.blocks > 1:
            lines[-1] += f", approximated by the pairs within {self.blocks} random blocks"
        lines += [
            f"squared scale:  estimate {estimate}, standard error {error}",
            f"  {level}: {low} to {high}",
        ]
        if self._root_name:
            estimate, low, high = self._roots()
            lines += [
                f"its root, {self._root_name}:  estimate {estimate}",
                f"  {level}: {low} to {high}",
            ]
        return "\n".join([*lines, ""])
