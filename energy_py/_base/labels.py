"""The names of an input's rows, kept so that two inputs can be checked against each other."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from energy_py._runtime.alerts import AlignmentWarning, warn
from energy_py._runtime.quoting import clipped


def is_missing(item: Any) -> bool:
    """Of a single value."""
    if item is None or item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType"):
        return True
    return bool(item != item)


class RowLabels(NamedTuple):
    """`values` is a vector that positions can index, and that has `tolist`."""

    values: Any
    # Whether a library numbered the rows 0, 1, ... for want of names.
    automatic: bool = False
    # Whether the container itself pairs rows by these, so that even automatic ones matter.
    aligning: bool = False

    @classmethod
    def of(cls, labels: Any, automatic: bool = False) -> RowLabels:
        return cls(np.fromiter(labels, object, len(labels)), automatic)

    def take(self, rows: np.ndarray) -> RowLabels:
        return RowLabels(self.values[rows], aligning=self.aligning)

    def names(self) -> tuple[Any, ...] | None:
        return None if self.automatic else tuple(self.values.tolist())

    def warn_unless_equal(self, other: RowLabels, inputs: str, noun: str = "rows") -> bool:
        """Return whether it warned. `noun` is what the labels name."""
        found = self._disagreement(other)
        # Labels with none in common name different things, so no other pairing can be meant.
        if found is None or not self._shares_any(other):
            return False
        if self._runs_into(other) or other._runs_into(self):
            return False
        row, ours, theirs = found
        warn(
            f"{inputs} have different indexes; their {noun} are paired by position, though "
            f"{noun[:-1]} {row} has the label {clipped(ours)} in one and {clipped(theirs)} in the "
            "other. To pair them by label, put both in one order, as y.loc[x.index] does; if "
            "position is meant, drop the labels",
            AlignmentWarning,
        )
        return True

    def _runs_into(self, later: RowLabels) -> bool:
        """Whether `later` is these labels moved on by some rows, as in ``s[:-1]`` and ``s[1:]``."""
        ours = np.asarray(self.values)
        first = np.asarray(later.values[:1])
        if ours.dtype.kind != first.dtype.kind:  # NumPy does not compare text with numbers
            ours = ours.astype(object)
            first = first.astype(object)
        try:
            lag = int(np.argmax(ours == first[0]))
        except (TypeError, ValueError):  # labels that cannot be compared
            return False
        if lag == 0 or self._part(slice(lag, None))._disagreement(later._part(slice(-lag))):
            return False
        # In a rotation or a reversal, the rows that one has dropped turn up in the other.
        return not self._part(slice(lag))._shares_any(later._part(slice(-lag, None)))

    def _part(self, rows: slice) -> RowLabels:
        return RowLabels(self.values[rows])

    def _shares_any(self, other: RowLabels) -> bool:
        ours = np.asarray(self.values)
        theirs = np.asarray(other.values)
        if {ours.dtype.kind, theirs.dtype.kind} in ({"i"}, {"M"}):
            return bool(np.isin(ours, theirs).any())
        if not set(map(str, self.values)).isdisjoint(map(str, other.values)):
            return True
        try:
            return not set(self.values).isdisjoint(other.values)
        except TypeError:  # labels that cannot be hashed have only their text to go by
            return False

    def _disagreement(self, other: RowLabels) -> tuple[int, Any, Any] | None:
        """The first row whose two labels differ, with those labels."""
        if self.values is other.values or (self.automatic and other.automatic):
            return None
        if (self.automatic or other.automatic) and not (self.aligning and other.aligning):
            # Numbers for want of names contradict only other numbers, as after a shuffle.
            named = other if self.automatic else self
            if not str(named.values[0]).isdecimal():
                return None
        ours = np.asarray(self.values)
        theirs = np.asarray(other.values)
        if ours.dtype == theirs.dtype and _equal(ours, theirs):
            return None
        for row, (a, b) in enumerate(zip(self.values, other.values, strict=True)):
            if str(a) != str(b) and not _equal(a, b):  # IDs read from a file may be text
                return row, a, b
        return None


def _equal(a: Any, b: Any) -> bool:
    try:
        return bool(np.all(a == b))
    except (TypeError, ValueError):  # a missing label has no truth value
        return False
