"""Numbers and tables, laid out as R prints them."""

import math
import sys
from collections.abc import Iterable, Sequence

_LINE_WIDTH = 80


def format_numbers(values: Iterable[float], digits: int = 7) -> list[str]:
    """R's `format`: as few digits as show each value to `digits`, in the narrower notation."""
    numbers = [float(value) + 0.0 for value in values]
    finite = [value for value in numbers if math.isfinite(value)]
    significant, decimals = 1, 0
    for value in finite:
        mantissa, _, power = f"{abs(value):.{digits - 1}e}".partition("e")
        needed = max(1, len(mantissa.replace(".", "").rstrip("0")))
        significant, decimals = max(significant, needed), max(decimals, needed - int(power) - 1)

    def widest(layout: str) -> int:
        return max((len(format(value, layout)) for value in finite), default=0)

    layout = min(f".{decimals}f", f".{significant - 1}e", key=widest)
    special = {"nan": "NA", "inf": "Inf", "-inf": "-Inf"}
    return [special.get(str(value)) or format(value, layout) for value in numbers]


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
