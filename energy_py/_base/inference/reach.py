"""The warnings that a p-value cannot reach its level, for want of replicates or arrangements."""

from __future__ import annotations

import functools
import math
import sys
from typing import NamedTuple

import numpy as np

from energy_py._runtime.alerts import InferenceWarning, warn

from .multiplicity import USUAL_LEVEL
from .nulls import Variety


def replicates_needed(level: float) -> int:
    """The fewest with which a p-value can be as low as `level`. For a level of 0, none help."""
    if level == 0:
        return 0
    return math.ceil(min((1 - 1e-12) / level, sys.maxsize)) - 1


class Goal(NamedTuple):
    """The level that a p-value should be able to reach, and what to say if it cannot.

    `complaint` may hold {count}, {least} and {needed}. `argument` is what sets the count.
    """

    level: float
    complaint: str
    argument: str = "R"

    def warn_if_beyond(self, count: int) -> bool:
        """If so many replicates are too few. The answer is whether they are."""
        needed = replicates_needed(self.level)
        too_few = 0 < count < needed
        if too_few:
            message = self.complaint.format(count=count, least=1 / (count + 1), needed=needed)
            warn(message, InferenceWarning)
        return too_few


@functools.cache
def usual_goal(argument: str = "R") -> Goal:
    complaint = (
        f"{argument}={{count}} replicates are too few for any valid p-value to reach "
        f"{USUAL_LEVEL}: the least is {{least:.3g}}. Use {argument}={{needed}} or more"
    )
    return Goal(USUAL_LEVEL, complaint, argument)


def warn_of_no_replicates() -> None:
    warn(
        "R, the number of replicates, was not given, so the p-value is NaN; "
        "pass R=999, say, or R=0 for the statistic alone",
        InferenceWarning,
    )


def warn_of_unused_replicates(argument: str, count: int, method: str, resampling: str) -> None:
    """`resampling` names the methods that would use them."""
    if count:
        warn(
            f'{argument}={count} is ignored, as method="{method}" is an approximation that draws '
            f"nothing. Pass method={resampling} to use it, or leave {argument} out",
            InferenceWarning,
        )


def warn_of_arrangements(variety: Variety) -> None:
    """For tests that have this many each, which is too few."""
    count = variety.arrangements
    if count > 1:
        cause = (
            f"the design allows only {count:.0f} distinct arrangements, too few to reach "
            f"{USUAL_LEVEL}: the exact p-value is at least {1 / count:.3g}"
        )
    else:
        cause = (
            f"permuting {_what_moves(variety)} allows no other arrangement of {variety.name}, "
            "so the p-value is 1"
        )
    warn(f"{cause}. {cure(variety)}", InferenceWarning)


def _what_moves(variety: Variety) -> str:
    if variety.design.clusters is not None:
        return "whole clusters"
    return "the rows" if variety.design.strata is None else "within strata"


def cure(variety: Variety) -> str:
    """What to do about too few arrangements."""
    design = variety.design
    can_move = variety.arrangements > 1
    if not design.restricts:
        return "The study needs more rows, above all in its rarest groups or values"
    if design.clusters is None and can_move:
        return "The study needs more strata, or larger ones"
    if design.clusters is None:
        return (
            "If the strata are subjects with several rows each, pass them as clusters= instead; "
            "disco_model takes factors that vary between subjects and within them"
        )
    if not variety.any_sizes and np.ptp(design.cluster_sizes):
        return (
            "Only clusters of the same size trade places here. dcor_adjusted_test and disco_model "
            "take clusters of any sizes"
        )
    if can_move or len(design.cluster_sizes) < 3:
        return "The study needs more clusters; for a series, use shorter blocks"
    if design.strata is not None:
        return "The clusters of a stratum must differ; leave out strata if they do not"
    return (
        "If each subject has the same conditions, use dcor_adjusted_test or disco_model with these "
        "clusters, or pass the subjects as strata= instead"
    )
