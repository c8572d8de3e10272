"""Results as JSON and as data frames."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from energy_py._base.labels import is_missing

if TYPE_CHECKING:
    import pandas as pd


def data_frame(values: Any, **labels: Any) -> pd.DataFrame:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_frame() needs pandas: pip install pandas") from error
    return pd.DataFrame(values, **labels)


def shows_doubts(method: str, doubtful: Any) -> bool:
    """Whether a table has a column of them. Results stored before the field existed have None."""
    return doubtful is not None and ("spectral" in method or "ranks" in method)


def json_text(value: Any) -> str:
    import json

    return json.dumps(_plain(value), allow_nan=False)


def _plain(value: Any) -> Any:
    """JSON has no NaN and no infinity: the first becomes null, and the second text."""
    if isinstance(value, float | np.floating):
        if math.isfinite(value):
            return float(value)
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, np.integer | np.bool_) and not isinstance(value, np.timedelta64):
        return value.item()
    if getattr(value, "columns", None) is not None or _has_row_names(value):
        names = {axis: getattr(value, axis) for axis in ("index", "columns")}
        listed = {axis: None if given is None else list(given) for axis, given in names.items()}
        return _plain(listed | {"data": np.asarray(value)})
    if isinstance(value, np.ndarray):
        whole = value.dtype.kind in "biu" or (value.dtype.kind == "f" and np.isfinite(value).all())
        return value.tolist() if whole else [_plain(item) for item in np.asarray(value)]
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping) or hasattr(value, "to_dict"):
        fields = value if isinstance(value, Mapping) else value.to_dict()
        return {str(name): _plain(field) for name, field in fields.items()}
    if is_missing(value):
        return None
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def _has_row_names(value: Any) -> bool:
    return isinstance(value, np.ndarray) and getattr(value, "index", None) is not None
