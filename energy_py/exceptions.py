"""A class for each cause of a warning, from either package.

All but `LongJobWarning` are kinds of `DataWarning` or `InferenceWarning`. A call gives each class
at most once, and each function's help lists those that it may give.

>>> import warnings
>>> from energy_py import dcor_test
>>> from energy_py.exceptions import ReplicatesWarning
>>> with warnings.catch_warnings(action="ignore", category=ReplicatesWarning):
...     dcor_test([1, 2, 3, 4, 5], [1, 4, 9, 16, 25]).p_value
nan
"""

from ._runtime.alerts import (
    AlignmentWarning,
    AmbiguousInputWarning,
    ApproximationWarning,
    ConfoundingWarning,
    ConvergenceWarning,
    DataWarning,
    DuplicateRowsWarning,
    InferenceWarning,
    LongJobWarning,
    ReplicatesWarning,
    RoundingWarning,
    SerialDependenceWarning,
    SmallSampleWarning,
    TiesWarning,
    UnusedInputWarning,
)

__all__ = [
    "AlignmentWarning",
    "AmbiguousInputWarning",
    "ApproximationWarning",
    "ConfoundingWarning",
    "ConvergenceWarning",
    "DataWarning",
    "DuplicateRowsWarning",
    "InferenceWarning",
    "LongJobWarning",
    "ReplicatesWarning",
    "RoundingWarning",
    "SerialDependenceWarning",
    "SmallSampleWarning",
    "TiesWarning",
    "UnusedInputWarning",
]
