"""The classes of warning that both packages give, and the one function that gives them."""

import sys
import warnings

from .jobs import current_job

_OUR_MODULES = "energy_py.", "ball_py."


class DataWarning(UserWarning):
    """An input was read in a way that may not be what was meant.

    The message says how to put that right, or how to confirm it.
    """


class InferenceWarning(UserWarning):
    """A p-value, or another result, cannot bear the conclusion that it seems to.

    The message gives the cause, and what to do.
    """


class AlignmentWarning(DataWarning):
    """Labels, dates or names show that rows or columns are not paired or ordered as meant."""


class AmbiguousInputWarning(DataWarning):
    """An input looks like something other than what it is taken for, such as labels."""


class UnusedInputWarning(DataWarning):
    """Some of the rows, or an argument, play no part in the result."""


class ReplicatesWarning(InferenceWarning):
    """The replicates are too few to reach the level, are not given, or are ignored."""


class SmallSampleWarning(InferenceWarning):
    """The rows, clusters or distinct arrangements are too few for the method."""


class TiesWarning(InferenceWarning):
    """Replicates tie with the statistic, and counting them all would change the p-value."""


class DuplicateRowsWarning(InferenceWarning):
    """Rows are repeated in every column, which passes for an effect."""


class ConfoundingWarning(InferenceWarning):
    """Strata, covariates, other factors or the sizes of clusters can make or hide the effect."""


class ApproximationWarning(InferenceWarning):
    """An approximate law is known not to fit these data."""


class RoundingWarning(InferenceWarning):
    """The result comes from the rounding of the data."""


class SerialDependenceWarning(InferenceWarning):
    """Autocorrelation, a trend or a season can pass for what is being looked for."""


class ConvergenceWarning(InferenceWarning):
    """A search stopped short of its best answer."""


class LongJobWarning(UserWarning):
    """A call is going to take very long, or cannot use all the processors."""


# Pickles and tracebacks name the public homes.
for _parent in DataWarning, InferenceWarning:
    _parent.__module__ = "energy_py"
for _class in *DataWarning.__subclasses__(), *InferenceWarning.__subclasses__(), LongJobWarning:
    _class.__module__ = "energy_py.exceptions"


def warn(message: str, category: type[Warning]) -> None:
    """Warn from the line that called into the packages. A call gives each class at most once."""
    job = current_job.get()
    if job is not None:
        if category in job.warned:
            return
        job.warned += (category,)
    level = 1
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_OUR_MODULES):
        level += 1
        frame = frame.f_back
    warnings.warn(message, category, stacklevel=level)
