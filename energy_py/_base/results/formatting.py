"""Numbers and tables, laid out as R prints them."""

import functools
import itertools
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .names import shortened

_LINE_WIDTH = 80
# A printout shows at most this many rows of a table.
MOST_ROWS = 10


def python_name(name: str) -> str:
    return name.replace(".", "_").replace("-", "_")


def format_numbers(values: Iterable[float], digits: int = 7) -> list[str]:
    """R's `format`: as few digits as show each value to `digits`, in the narrower notation."""
    numbers = [float(value) + 0.0 for value in values]
    finite = [value for value in numbers if math.isfinite(value)]
    significant = 1
    decimals = 0
    for value in finite:
        mantissa, _, power = f"{abs(value):.{digits - 1}e}".partition("e")
        needed = max(1, len(mantissa.replace(".", "").rstrip("0")))
        significant = max(significant, needed)
        decimals = max(decimals, needed - int(power) - 1)

    def widest(layout: str) -> int:
        return max((len(format(value, layout)) for value in finite), default=0)

    layout = min(f".{decimals}f", f".{significant - 1}e", key=widest)
    special = {"nan": "NA", "inf": "Inf", "-inf": "-Inf"}
    return [special.get(str(value)) or format(value, layout) for value in numbers]


@functools.lru_cache(maxsize=64)  # every test formats its exponent
def format_number(value: float, digits: int = 7) -> str:
    return format_numbers([value], digits)[0]


def format_p_value(p: float) -> str:
    """As in "p-value = 0.955"."""
    return "p-value < 2.2e-16" if p < sys.float_info.epsilon else f"p-value = {format_number(p, 4)}"


def format_named(names: Sequence[str], values: Iterable[float]) -> str:
    cells = format_numbers(values)
    width = max(map(len, [*names, *cells]))
    per_line = max(1, _LINE_WIDTH // (width + 1))
    return "\n".join(
        "".join(f"{cell:>{width}} " for cell in row[start : start + per_line])
        for start in range(0, len(cells), per_line)
        for row in (names, cells)
    )


def format_table(
    row_names: Sequence[str], column_names: Sequence[str], columns: Sequence[Sequence[str]]
) -> str:
    margin = max(map(len, row_names))
    lines = [name.ljust(margin) for name in ("", *row_names)]
    for name, column in zip(column_names, columns, strict=True):
        cells = [name, *column]
        width = max(map(len, cells))
        lines = [f"{line} {cell:>{width}}" for line, cell in zip(lines, cells, strict=True)]
    return "\n".join(lines)


def format_names(names: Sequence[Any]) -> str:
    shown = ", ".join(shortened(names[:MOST_ROWS], among=names))
    return shown + (f" and {len(names) - MOST_ROWS} more" if len(names) > MOST_ROWS else "")


def format_cells(columns: Mapping[Any, Any], rows: Sequence[int] | Any) -> list[list[str]]:
    """Those rows of each column, as text."""
    texts = [column for column in columns.values() if isinstance(column, list | tuple)]
    cells = []
    for column in columns.values():
        shown = [column[row] for row in rows]
        if all(isinstance(value, float) for value in shown):
            cells.append(format_numbers(shown, 4))
        else:
            cells.append(shortened(shown, among=itertools.chain(*texts)))
    return cells


def format_head(columns: Mapping[str, Any], order: Sequence[int] | Any, noun: str) -> str:
    """The first few rows of a long table in this order, and how many are left out."""
    if len(order) == 0:
        return f"no {noun}"
    cells = format_cells(columns, order[:MOST_ROWS])
    table = format_table([""] * len(cells[0]), list(columns), cells)
    left = len(order) - MOST_ROWS
    return table + (f"\n... and {left} more {noun}; to_frame() has them all" if left > 0 else "")
