"""Results as HTML tables, for notebooks. Every piece of text is escaped."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .formatting import format_cells, format_head
from .names import shortened

_MOST_ROWS = 15
_MOST_COLUMNS = 12


class Display(NamedTuple):
    """A table under a few lines of text. `order` puts its most telling rows first."""

    heading: Sequence[str]
    columns: Mapping[Any, Any]
    order: Sequence[int] | np.ndarray | None = None

    def rows(self) -> Sequence[int] | np.ndarray:
        return range(len(next(iter(self.columns.values())))) if self.order is None else self.order

    def as_text(self, noun: str) -> str:
        """The same as a printout. `noun` is what the rows are."""
        title, *lines = self.heading
        table = format_head(self.columns, self.rows(), noun)
        return "\n".join(["", f"\t{title}", "", *lines, table, ""])


def as_html(display: Display) -> str:
    rows = display.rows()
    rest = [f"{len(rows) - _MOST_ROWS:,} more rows"] * (len(rows) > _MOST_ROWS)
    cells = format_cells(display.columns, rows[:_MOST_ROWS])
    return _table(display.heading, list(display.columns), cells, rest)


def matrix_as_html(values: Any, names: Sequence[Sequence[Any]]) -> str:
    """`values(rows, columns)` gives the first so many of each, and `names` names them all."""
    counts = min(len(names[0]), _MOST_ROWS), min(len(names[1]), _MOST_COLUMNS)
    index, header = (shortened(each[:k], among=each) for each, k in zip(names, counts, strict=True))
    cells = format_cells(dict(enumerate(values(*counts).T)), range(counts[0]))
    rest = [
        f"{len(each) - k:,} more {noun}"
        for each, k, noun in zip(names, counts, ("rows", "columns"), strict=True)
        if len(each) > k
    ]
    return _table([], ["", *header], [index, *cells], rest)


def _table(
    heading: Sequence[str], names: list[Any], cells: list[list[str]], rest: list[str]
) -> str:
    def row(tag: str, texts: Sequence[Any]) -> str:
        return "<tr>" + "".join(f"<{tag}>{_escaped(text)}</{tag}>" for text in texts) + "</tr>"

    above = [f"<b>{_escaped(line)}</b>" for line in heading[:1]] + list(map(_escaped, heading[1:]))
    head = row("th", names)
    body = "".join(row("td", texts) for texts in zip(*cells, strict=True))
    return "".join(
        [
            # Jupyter would read text between dollar signs as mathematics, but for these classes.
            '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">',
            f"<p>{'<br/>'.join(above)}</p>" if above else "",
            f'<table class="dataframe"><thead>{head}</thead><tbody>{body}</tbody></table>',
            f"<p>... and {' and '.join(rest)}</p>" if rest else "",
            "</div>",
        ]
    )


def _escaped(text: Any) -> str:
    import html  # only a notebook should pay for loading it

    return html.escape(str(text))
