"""A second look at what the test on ranks finds, with a basis that suits the features too.

The test chooses its basis for the outcome alone. An effect of the covariates that is too faint to
be seen there can still relate the outcome to every feature that follows it strongly.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from energy_py._base.checks import thresholds
from energy_py._base.inference.multiplicity import USUAL_LEVEL
from energy_py._base.reading.variable import Variable
from energy_py._sums.adjusting.covariates import covariates_of
from energy_py._sums.adjusting.scores import normal_scores
from energy_py._sums.adjusting.selection import Selection
from energy_py._sums.clusters import Clusters

from .ranks import RankModel

# So many findings stand for the rest.
_MOST_LEADING = 30


def leading_findings(p_values: np.ndarray) -> np.ndarray:
    """Return the positions of the least p-values that pass the usual false discovery rate."""
    order = np.argsort(p_values)
    limits = USUAL_LEVEL * np.arange(1, len(order) + 1) / len(order)
    passing = np.flatnonzero(p_values[order] <= limits)
    count = passing[-1] + 1 if len(passing) else 0
    return order[: min(count, _MOST_LEADING)]


def are_explained_away(
    model: RankModel, outcome: Variable, covariates: Sequence[Variable], features: np.ndarray
) -> bool:
    """Say whether these features lose their evidence once what they follow is allowed for."""
    varying = covariates_of(covariates)
    if not varying or features.size == 0:
        return False
    codes = (np.unique(column, return_inverse=True)[1] for column in features.T)
    scores = np.column_stack(list(map(normal_scores, codes)))
    # Their leading component shows what they share more clearly than any one of them does.
    shared = np.linalg.svd(model.basis.without(scores), full_matrices=False)[0][:, :1]
    rows = Clusters(np.arange(outcome.n))
    # The outcome is fitted too, so that no block is chosen for mimicking a real effect.
    selection = Selection(model.basis, varying, rows, tested=model.residuals.T)
    followed = selection.fit([shared], thresholds.FEATURES_FOLLOW).columns[:, model.basis.width :]
    if followed.size == 0:
        return False
    wider = RankModel(outcome, covariates, followed)
    before, after = (-np.log(each.p_values(features)).sum() for each in (model, wider))
    return bool(after < thresholds.EVIDENCE_LEFT * before)
