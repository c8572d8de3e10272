"""Whether a p-value can reach its level, given the replicates and the design's arrangements."""

from __future__ import annotations

import math
import sys
from typing import NamedTuple

import numpy as np

from energy_py._base.inference.multiplicity import USUAL_LEVEL
from energy_py._base.inference.nulls import Arrangements, Null
from energy_py._base.inference.study_design import StudyDesign
from energy_py._runtime.alerts import ReplicatesWarning, SmallSampleWarning

from .findings import Finding


def replicates_needed(level: float) -> int:
    """Return the fewest with which a p-value can be as low as `level`. For 0, none help."""
    if level == 0:
        return 0
    return math.ceil(min((1 - 1e-12) / level, sys.maxsize)) - 1


class Goal(NamedTuple):
    """The level that a p-value should be able to reach, and the message if it cannot.

    The message may hold {count}, {least} and {needed}.
    """

    level: float
    message: str


def goal_for(argument: str) -> Goal:
    """Return the usual goal, for a function whose `argument` counts the replicates."""
    message = (
        f"{argument}={{count}} replicates are too few for any valid p-value to reach "
        f"{USUAL_LEVEL}: the least is {{least:.3g}}. Use {argument}={{needed}} or more"
    )
    return Goal(USUAL_LEVEL, message)


USUAL_GOAL = goal_for("R")


def too_few_replicates(count: int | None, goal: Goal) -> Finding | None:
    """A `count` of None was not given. One of 0 asks for the statistic alone."""
    if count is None:
        return Finding(
            ReplicatesWarning,
            "R, the number of replicates, was not given, so the p-value is NaN; "
            "pass R=999, say, or R=0 for the statistic alone",
        )
    needed = replicates_needed(goal.level)
    if not 0 < count < needed:
        return None
    message = goal.message.format(count=count, least=1 / (count + 1), needed=needed)
    return Finding(ReplicatesWarning, message)


def unused_replicates(argument: str, count: int, method: str, resampling: str) -> Finding | None:
    """`resampling` names the methods that would use them."""
    if not count:
        return None
    return Finding(
        ReplicatesWarning,
        f'{argument}={count} is ignored, as method="{method}" is an approximation that draws '
        f"nothing. Pass method={resampling} to use it, or leave {argument} out",
    )


def small_design(null: Null, design: StudyDesign) -> Finding | None:
    enough = 1 / USUAL_LEVEL
    allowed = null.arrangements(design, enough)
    return too_few_arrangements(allowed) if allowed.number < enough else None


def too_few_arrangements(allowed: Arrangements) -> Finding:
    if allowed.number > 1:
        cause = (
            f"the design allows only {allowed.number:.0f} distinct arrangements, too few to reach "
            f"{USUAL_LEVEL}: the exact p-value is at least {1 / allowed.number:.3g}"
        )
    else:
        cause = (
            f"permuting {_what_moves(allowed.design)} allows no other arrangement of "
            f"{allowed.name}, so the p-value is 1"
        )
    return Finding(SmallSampleWarning, f"{cause}. {advice(allowed)}")


def _what_moves(design: StudyDesign) -> str:
    if design.clusters is not None:
        return "whole clusters"
    return "the rows" if design.strata is None else "within strata"


def advice(allowed: Arrangements) -> str:
    """Say what to do about too few arrangements."""
    design = allowed.design
    can_move = allowed.number > 1
    if not design.restricts:
        return "The study needs more rows, above all in its rarest groups or values"
    if design.clusters is None and can_move:
        return "The study needs more strata, or larger ones"
    if design.clusters is None:
        return (
            "If the strata are subjects with several rows each, pass them as clusters= instead; "
            "disco_model takes factors that vary between subjects and within them"
        )
    if not allowed.any_sizes and np.ptp(design.cluster_sizes):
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
