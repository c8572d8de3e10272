"""Formulas: column names, `~`, `+` and `cbind(...)`. Names are looked up, never evaluated."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from energy_py._base.api.arguments import choice
from energy_py._base.reading import inputs
from energy_py._base.reading.adapters import FormulaData
from energy_py._base.reading.variable import Variable
from energy_py._runtime.quoting import shown

_POLICIES = dict.fromkeys(["na.omit", "na.exclude", "omit"], "omit")
_POLICIES |= dict.fromkeys(["na.fail", "fail", "raise"], "raise")


class BoundColumns(NamedTuple):
    """One column, or several bound together."""

    text: str
    columns: dict[str, Any]

    def numeric(self) -> Variable:
        if len(self.columns) == 1:
            return inputs.data(next(iter(self.columns.values())), self.text)
        return inputs.data(self.columns, self.text)


class Formula(NamedTuple):
    left: list[BoundColumns]
    right: list[BoundColumns]


def _split(text: str, separator: str) -> list[str]:
    """Split the text at each separator that is not inside backticks."""
    return re.split(re.escape(separator) + r"(?=(?:[^`]*`[^`]*`)*[^`]*$)", text)


def read_formula(x: Any, y: Any, data: Any) -> Formula | None:
    """The formula in `x`, if it is one. As in R, `data` may come second, in y's place."""
    if not isinstance(x, str):
        if data is not None:
            raise TypeError("data is used only when x is a formula")
        return None
    if (y is None) == (data is None):
        raise TypeError(f"x is the formula {shown(x)}, which needs data and no y")
    columns = FormulaData(y if data is None else data, "~, + and cbind(...)")
    sides = _split(x, "~")
    if len(sides) != 2:
        raise ValueError(f"the formula {shown(x)} must have exactly one ~")

    def term(text: str) -> BoundColumns:
        bound = re.fullmatch(r"cbind\s*\((.*)\)", text, re.DOTALL)
        names = [part.strip().strip("`") for part in (_split(bound[1], ",") if bound else [text])]
        if len(set(names)) < len(names):
            raise ValueError(f"the formula repeats a column in {shown(text)}")
        return BoundColumns(text.strip("`"), {name: columns[name] for name in names})

    left, right = (
        [term(part.strip()) for part in _split(side, "+")] if side.strip() else [] for side in sides
    )
    return Formula(left, right)


def from_keywords(
    x: Any, formula: Any, subset: Any, na_action: Any, nan_policy: str
) -> tuple[Any, str]:
    """Return `x` and `nan_policy`, as R's keywords for a formula set them."""
    if formula is not None and not isinstance(formula, str):
        raise TypeError(f"formula must be text, not {type(formula).__name__}")
    if (x is None) == (formula is None):
        raise TypeError("give either x or formula")
    x = formula if x is None else x
    if not isinstance(x, str) and not (subset is None and na_action is None):
        raise TypeError("subset and na_action are used only with a formula")
    if na_action is None:
        return x, nan_policy
    name = na_action.replace("na_", "na.") if isinstance(na_action, str) else na_action
    return x, _POLICIES[choice(name, "na_action", list(_POLICIES))]
