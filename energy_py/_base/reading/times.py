"""Dates and spans of time as numbers of days, for the columns of a model."""

from __future__ import annotations

import copy
import datetime
from typing import Any

import numpy as np

from energy_py._base.labels import is_missing

from .adapters import Contents
from .contents import Array
from .libraries import is_instance

_EPOCH = datetime.datetime(1970, 1, 1)
_DAY = datetime.timedelta(days=1)


def as_numbers(column: Contents) -> Contents:
    """Count dates from 1970, as R does. Anything but dates and spans is returned as it is."""
    if not isinstance(column, Array) or column.values.dtype.kind not in "MmO":
        return column
    given = np.ma.getdata(column.values)
    if given.dtype.kind == "O":
        days = np.array([_days(item) for item in given.flat], object).reshape(given.shape)
    else:
        days = _days(given)
    numbers = copy.copy(column)
    numbers.values = np.ma.array(days, mask=np.ma.getmask(column.values))
    return numbers


def _days(item: Any) -> Any:
    if isinstance(item, np.ndarray | np.datetime64 | np.timedelta64) and item.dtype.kind in "Mm":
        if np.datetime_data(item.dtype)[0] in "YM":  # these have no fixed length in days
            item = item.astype(f"{item.dtype.kind}8[D]")
        span = item - np.datetime64(0, "D") if item.dtype.kind == "M" else item
        return span / np.timedelta64(1, "D")
    if is_instance(item, "pandas", "Period"):
        item = item.start_time
    if not isinstance(item, datetime.date | datetime.timedelta):
        return item
    if is_missing(item):
        return np.nan
    if isinstance(item, datetime.timedelta):
        return item / _DAY
    if not isinstance(item, datetime.datetime):
        return (item - _EPOCH.date()) / _DAY
    return (item - _EPOCH.replace(tzinfo=item.tzinfo and datetime.UTC)) / _DAY
