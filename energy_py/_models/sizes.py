"""Whether a design has rows or clusters enough for a test by random signs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from energy_py._base.checks import thresholds
from energy_py._base.checks.findings import Finding
from energy_py._base.inference.multiplicity import USUAL_LEVEL
from energy_py._base.reading.variable import Variable
from energy_py._base.results.formatting import format_names
from energy_py._runtime.alerts import ConfoundingWarning, SmallSampleWarning
from energy_py._sums.clusters import Clusters

from .signs import free_pairs


class NothingToTest(ValueError):
    """The design leaves a test no degrees of freedom. A screen goes on to its other tests."""


def too_small(
    leverage: np.ndarray, weights: np.ndarray, numbers: int, units: Clusters, name: str
) -> Finding | None:
    """Check the test of `name`, which holds so many `numbers` fixed. It is refused if it must be.

    `weights` say how much of the test rests on each row or cluster.
    """
    how_many = f"{units.count} {units.noun}"
    more = f"The study needs more {units.noun}, or less to allow for"
    if units.count == 1:
        raise NothingToTest(f"all the rows are in one cluster, which is too few for {name}")
    if free_pairs(leverage) < 1:
        raise NothingToTest(f"{how_many} are too few for {name}: nothing is left to test. {more}")
    free = round(units.count - leverage.sum())
    effective = weights.sum() ** 2 / (weights**2).sum()
    rows_for_curves = thresholds.ROWS_A_NUMBER * (numbers + 2)
    if free < thresholds.FEWEST_FREE:
        cause = f"{how_many} are too few for {name}, as they leave {free} degrees of freedom"
        advice = more
    elif numbers and units.n < rows_for_curves:
        cause = (
            f"{units.n} rows are too few for {name}, if the numbers held fixed have curved effects"
        )
        advice = f"That takes {rows_for_curves} rows, or fewer numbers"
    elif effective < thresholds.FEWEST_EFFECTIVE:
        cause = f"{name} rests on about {effective:.0f} of the {how_many}, which are too few"
        advice = "Merge rare levels, or keep fewer rows from the largest clusters"
    else:
        return None
    message = f"{cause}. The p-value may be too small or too large. {advice}"
    return Finding(SmallSampleWarning, message)


def by_class(findings: Mapping[str, Finding | None]) -> Iterator[Finding]:
    """Yield the first finding of each class, with the names of the other tests that have one."""
    found = {name: finding for name, finding in findings.items() if finding}
    for category in dict.fromkeys(finding.category for finding in found.values()):
        first, *others = (name for name in found if found[name].category is category)
        also = f". The same goes for {format_names(others)}" if others else ""
        yield Finding(category, found[first].message + also)


def nothing_left(tested: Sequence[Variable], covariates: Sequence[Variable]) -> Finding | None:
    """Explain a test that had nothing left of one of its variables. A constant needs no words."""
    if not covariates or not all(map(_varies, tested)):
        return None
    return Finding(
        ConfoundingWarning,
        f"the covariates leave nothing of {' or of '.join(each.name for each in tested)}, so the "
        "p-value is 1 whatever the relation. Leave out any covariate that determines it. If rows "
        "are duplicated, drop the copies, as drop_duplicates() does",
    )


def _varies(variable: Variable) -> bool:
    values = variable.values
    return bool(values.any() if variable.is_distance else (values != values[0]).any())


def unfitted(evidence: float, units: Clusters, sides: str, p_value: float) -> Finding | None:
    if not (p_value <= USUAL_LEVEL and evidence > thresholds.UNFITTED_EVIDENCE):
        return None
    return Finding(
        ConfoundingWarning,
        f"{sides} both still follow the covariates, in a way too rough or too strong for "
        f"{units.count} {units.noun} to allow for, so the p-value may be too small. Add the "
        "threshold, product or transformation that they follow as a covariate, or take "
        "logarithms of skewed values",
    )
