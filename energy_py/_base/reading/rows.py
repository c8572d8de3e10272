"""The last step of reading: pair the rows of several inputs, and apply `nan_policy` to them all."""

from collections.abc import Sequence

import numpy as np

from energy_py._base import _kernels
from energy_py._base.api.arguments import choice

from .variable import Variable

# The kernels count rows in 32 bits.
_MOST_ROWS = 2**31 - 1024


def omits_missing(nan_policy: str) -> bool:
    return choice(nan_policy, "nan_policy", ("raise", "omit")) == "omit"


def check_pairing(variables: Sequence[Variable]) -> None:
    """Rows pair by position, so lengths must agree, and labels should."""
    first = variables[0]
    # The first input with each kind of labels: automatic ones can agree with two that disagree.
    labelled: dict[tuple[bool, bool], Variable] = {}
    for variable in variables:
        if variable.n != first.n:
            raise ValueError(
                f"{first.name} and {variable.name} must have the same number of rows, "
                f"not {first.n} and {variable.n}"
            )
        labels = variable.labels
        if labels and not any(_warn_of_labels(other, variable) for other in labelled.values()):
            labelled.setdefault((labels.automatic, labels.aligning), variable)


def _warn_of_labels(a: Variable, b: Variable) -> bool:
    return bool(
        a.labels and b.labels and a.labels.warn_unless_equal(b.labels, f"{a.name} and {b.name}")
    )


def missing_rows(variable: Variable, omit: bool) -> np.ndarray | None:
    """Which rows have a missing value, or None. Raises for what may not be omitted."""
    missing = None
    for start, values in () if variable.is_distance else variable.stretches():
        if not _kernels.scans.all_finite(values.ravel("K")):
            _refuse(
                values, np.isinf(values) if omit else ~np.isfinite(values), variable.name, start
            )
            missing = np.zeros(variable.n, bool) if missing is None else missing
            missing[start : start + len(values)] = np.isnan(values).any(axis=1)
    return missing


def _refuse(values: np.ndarray, refused: np.ndarray, name: str, first_row: int) -> None:
    if refused.any():
        row = int(refused.any(axis=1).argmax())
        value = values[row, refused[row].argmax()]
        fault = f"an infinite value ({value})" if np.isinf(value) else "a missing value (NaN)"
        raise ValueError(f"{name} has {fault} in row {first_row + row}")


def complete(variables: Sequence[Variable], nan_policy: str, least: int = 2) -> list[Variable]:
    """The variables, checked to pair up, without the rows that any of them lacks."""
    omit = omits_missing(nan_policy)
    check_pairing(variables)
    n = variables[0].n
    masks = {}
    for variable in variables:
        mask = missing_rows(variable, omit)
        if mask is not None:
            masks[variable] = mask
    if masks:
        kept = np.flatnonzero(~np.logical_or.reduce(list(masks.values())))
        n = len(kept)
    if not least <= n <= _MOST_ROWS:
        limit = f"at least {least}" if n < least else f"at most {_MOST_ROWS}"
        names = " and ".join(variable.name for variable in masks or variables[:1])
        rows = "complete rows" if masks else "rows"
        raise ValueError(f"{names} must have {limit} {rows}, not {n}")
    return [variable.take(kept) for variable in variables] if masks else list(variables)
