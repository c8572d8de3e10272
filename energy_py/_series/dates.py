"""Warnings for series whose dates show that their rows are not one even step apart."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from energy_py._base.checks.findings import Finding
from energy_py._base.reading.variable import Variable
from energy_py._runtime.alerts import AlignmentWarning

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T][\d:.]+)?)?")
_COMPACT_DATE = re.compile(r"([12]\d{3})(0[1-9]|1[0-2])([0-3]\d)?")
# Months, and days with a change of the clocks, are within this share of the usual step.
_STEP_SLACK = 0.3
# Up to this share of the steps between working days may pass over a holiday.
_HOLIDAYS = 0.06
_LONGEST_HOLIDAY = 5
_DAY = np.timedelta64(1, "D")


def _as_time(label: Any) -> Any:
    """Return a label in a form that NumPy reads as a time, or else None."""
    if type(label).__name__ == "Period":
        label = label.start_time
    if isinstance(label, datetime.datetime) and label.tzinfo:
        return label.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(label, str):
        return label if _ISO_DATE.fullmatch(label) else None
    return label if isinstance(label, datetime.date | np.datetime64) else None


def _numbers_as_times(numbers: np.ndarray) -> np.ndarray | None:
    """Sorting a table leaves its old row numbers in any order, and those say nothing of time."""
    steps = np.sign(np.diff(numbers.astype(float)))
    is_falling = (steps <= 0).all() and numbers[-1] > 1
    if not ((steps >= 0).all() or is_falling):
        return None
    dates = [_COMPACT_DATE.fullmatch(str(number)) for number in numbers[[0, -1]]]
    if all(dates) and (abs(np.diff(numbers)) > 60).any():  # as from 20240131 to 20240201
        texts = [re.sub(r"(?<=\d{4})(\d\d)", r"-\1", str(number)) for number in numbers]
        return np.array(texts, "datetime64[s]")
    return numbers


def times_of(series: Variable) -> np.ndarray | None:
    """Return the labels of the rows as dates, time spans or numbers, if they are those."""
    if series.labels is None or series.n < 2:
        return None
    values = np.asarray(series.labels.values)
    if values.dtype.kind in "mM":
        return None if np.isnat(values).any() else values
    try:
        if values.dtype.kind in "iu" or all(type(label) is int for label in values):
            return _numbers_as_times(values.astype(np.int64))
        if all(isinstance(label, float | np.floating) for label in values):
            return _numbers_as_times(values.astype(float))
        if all(hasattr(label, "calendar") for label in values):  # cftime's, as in climate data
            return np.array([label.toordinal(fractional=True) for label in values])
        if all(isinstance(label, datetime.timedelta) for label in values):
            return values.astype("timedelta64[us]")
        times = [_as_time(label) for label in values]
        return None if None in times else np.array(times, "datetime64[us]")
    except (TypeError, ValueError, OverflowError):  # they only looked like times
        return None


def _label(series: Variable, row: int) -> Any:
    assert series.labels is not None
    return series.labels.values[row]


def out_of_order(series: Variable) -> Finding | None:
    times = times_of(series)
    return None if times is None else _falling(series, times)


def _falling(series: Variable, times: np.ndarray) -> Finding | None:
    if not (times[1:] < times[:-1]).any():
        return None
    row = int((times[1:] < times[:-1]).argmax()) + 1
    return Finding(
        AlignmentWarning,
        f"the dates of {series.name} are out of order: row {row} ({_label(series, row)}) is "
        "earlier than the row before it, and rows are taken as they stand. Sort them first, as "
        f"{series.name}.sort_index() does; if this order is meant, drop the index",
    )


def _repeated(series: Variable, times: np.ndarray) -> Finding | None:
    repeats = np.flatnonzero(times[1:] == times[:-1])
    if not len(repeats):
        return None
    return Finding(
        AlignmentWarning,
        f"the dates of {series.name} repeat, first at {_label(series, repeats[0])}, but a lag "
        f"counts rows. Make one row of each date, as {series.name}.groupby(level=0).mean() does",
    )


def _are_working_days(times: np.ndarray) -> bool:
    """Say whether these are five or six days of every week, but for a few holidays."""
    if times.dtype.kind != "M":
        return False
    weeks, weekdays = np.divmod(np.rint((times - times[0]) / _DAY).astype(np.int64), 7)
    is_worked = np.bincount(weekdays, minlength=7) > 0
    steps = np.diff(weeks * is_worked.sum() + is_worked.cumsum()[weekdays])
    is_week = is_worked.sum() in (5, 6)
    has_only_holidays = (steps > 1).mean() <= _HOLIDAYS and steps.max() <= _LONGEST_HOLIDAY + 1
    return bool(is_week and has_only_holidays and steps.min() >= 1)


def _uneven(series: Variable, times: np.ndarray) -> Finding | None:
    steps = np.diff(times).astype(float)
    is_odd = abs(steps - np.median(steps)) > _STEP_SLACK * np.median(steps)
    if not is_odd.any() or _are_working_days(times):
        return None
    row = int(is_odd.argmax())
    return Finding(
        AlignmentWarning,
        f"the steps of {series.name} are uneven, as from {_label(series, row)} to "
        f"{_label(series, row + 1)}, but a lag counts rows. Keep a row with NaN for each missing "
        f'time, as {series.name}.asfreq("D") or reindex does, and pass nan_policy="omit"; if rows '
        "are what should be counted, drop the index",
    )


def _apart(x: Variable, y: Variable, ours: np.ndarray, theirs: np.ndarray) -> Finding | None:
    """Within half a step, as noon is of midnight, two dates are the same."""
    kinds = {ours.dtype.kind, theirs.dtype.kind}
    are_comparable = len(kinds) == 1 or kinds == {"i", "f"}
    if not are_comparable or len(ours) != len(theirs):
        return None
    is_counted = any(each.labels and each.labels.automatic for each in (x, y))
    if is_counted and not np.isin(ours, theirs).any():  # row numbers beside years, say
        return None
    differs = 2 * abs(ours - theirs) > abs(np.diff(ours)).min()
    if not differs.any():
        return None
    row = int(differs.argmax())
    return Finding(
        AlignmentWarning,
        f"the dates of x and y differ: row {row} is {_label(x, row)} in one and {_label(y, row)} "
        "in the other. Rows pair by position, so every lag is off. Align them first, as "
        'x, y = x.align(y, join="inner") does; if position is meant, drop the index',
    )


def unfit_for_lags(series: Sequence[Variable]) -> Finding | None:
    """Return the first fault in the dates of one series, or of two."""
    read = [(each, times_of(each)) for each in series]
    dated = [(each, times) for each, times in read if times is not None]
    findings = [check(*each) for check in (_falling, _repeated) for each in dated]
    if len(dated) == 2:
        (x, ours), (y, theirs) = dated
        findings.append(_apart(x, y, ours, theirs))
    findings += [_uneven(*each) for each in dated]
    return next(filter(None, findings), None)
