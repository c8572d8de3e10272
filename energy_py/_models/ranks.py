"""The test on polynomials of the ranks: one outcome's model, which any feature is tested against.

All the randomness is taken to be the outcome's, so a feature may have any law. Its p-value does not
depend on the other features. `_kernels/ranks.pyx` has the features' side. The constants were set by
the sweep of benchmarks/rank_levels.py, with the seeds 1 and 2.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from energy_py import _kernels
from energy_py._base.checks import thresholds
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks
from energy_py._runtime.threads import thread_count
from energy_py._sums.adjusting.basis import Basis
from energy_py._sums.adjusting.covariates import (
    Covariate,
    covariates_of,
    indicators,
    lines_and_levels,
)
from energy_py._sums.adjusting.residuals import on_best_scale
from energy_py._sums.adjusting.scores import codes_of, midranks, standardised
from energy_py._sums.adjusting.selection import Selection
from energy_py._sums.clusters import Clusters

from . import regressions

# The weights of a feature's three polynomials: against a number's two, and against yes or no.
_NUMBER_WEIGHTS = np.array([[0.66, 0.1, 0.03], [0.18, 0.03, 0]])
_YES_WEIGHTS = np.array([0.7, 0.2, 0.1])
# An outcome is not moved by its fit if one value fills more than the first share of the rows. Past
# the second, all that counts is whether a row has that value.
_MOST_TIED = 0.2
_MOSTLY_ONE_VALUE = 0.75
# Normal scores have more power than ranks, but heavier tails. Ranks are spread as these middle
# shares of the normal law are: a number's, and a feature's against a number and against yes or no.
_OUTCOME_MIDDLE = 0.9
_MIDDLE_FOR_NUMBERS = 0.97
_MIDDLE_FOR_EVENTS = 0.8
# A block joins the basis below the first p-value, and weaker ones become spare stages. A lone yes
# or no has so little power to spare that it takes the second.
_USUAL_LEVEL = 0.01
_STRICT_LEVEL = 0.002
# A feature follows a spare stage of the basis if its p-value is below the first of these for the
# stage's probes, or below the second for its columns.
_FOLLOWING_LEVELS = np.array([0.08, 0.004])
# The logistic fit's ridge on lines and levels and on chosen columns, and the gamma fit's.
_STRAIGHT_RIDGE = 0.1
_CHOSEN_RIDGE = 3
_SPREAD_RIDGE = 5
# The bends of a logistic fit may add this share to the variance.
_SLIGHT_BENDS = 0.06
# Residuals with less than this share of their first sum of squares are rounding.
NOTHING_LEFT = 1e-14
# The levels of a factor add up to 1, which leaves a direction of only this relative size.
_NO_DIRECTION = 0.1
# The test needs this many rows more than the basis has columns.
FEWEST_FREE_ROWS = 4


class RankModel:
    """An `outcome` without gaps, fitted to the covariates. The public arrays are the kernel's.

    `residuals` has a row for each polynomial of a number, or for each level's yes or no. The basis
    has any `further` columns from the first.
    """

    def __init__(
        self, outcome: Variable, covariates: Sequence[Variable], *further: np.ndarray
    ) -> None:
        from scipy.special import ndtri

        n = outcome.n
        self._covariates = covariates_of(covariates)
        self._start = lines_and_levels(self._covariates, n)
        self._selection = Selection(
            self._start.extended(*further), self._covariates, Clusters(np.arange(n))
        )
        self.means: np.ndarray | None = None
        self._first_spare = np.empty((n, 0))
        codes = outcome.row_kinds()
        counts = np.bincount(codes)
        if is_factor(outcome):
            targets = self._fit_events(indicators(codes))
        elif len(counts) <= 2 or counts.max() > _MOSTLY_ONE_VALUE * n:
            targets = self._fit_events(1.0 * (codes != counts.argmax())[:, None])
        else:
            targets = self._fit_number(outcome, is_tied=counts.max() > _MOST_TIED * n)
        self.basis = self._selection.basis
        self.free = n - self.basis.width
        self.is_testable = self.free >= FEWEST_FREE_ROWS
        self.is_doubtful = self._selection.left_out > thresholds.LEFT_OUT_EVIDENCE
        self._set_spares(self._selection.with_spares(targets, self._first_spare))
        by_midrank = np.arange(2 * n + 1) / (2 * n)
        self.scores = ndtri(by_midrank)
        middle = _MIDDLE_FOR_NUMBERS if self.means is None else _MIDDLE_FOR_EVENTS
        self.places = _places(by_midrank, middle)
        del self._selection  # whose candidates are large, and need not go to a worker

    def _set_spares(self, spare: Basis) -> None:
        """Set the probes, by which to judge whether a feature follows each spare stage.

        A feature that follows the outcome seems to follow whatever the outcome does. So a probe is
        a spare column less what the outcome's other directions foretell of it. Those directions
        come last in `basis_rows`, and the `probes` are weights on them and on the spare columns.
        """
        from scipy.special import betaincinv

        self.ends = np.array(spare.ends[len(self.basis.ends) - 1 :], np.intp)
        outside = spare.without(self.residuals.T)
        directions, sizes, mixing = np.linalg.svd(outside, full_matrices=False)
        kept = sizes > max(_NO_DIRECTION * sizes[0], NOTHING_LEFT)
        on_spares = self.residuals @ spare.columns[:, self.basis.width :]
        foretold = mixing[kept] @ on_spares / sizes[kept, None]
        probes = np.vstack([np.eye(foretold.shape[1]), -foretold])
        for start, stop in itertools.pairwise(self.ends - self.basis.width):
            probes[:, start:stop] = np.linalg.qr(probes[:, start:stop])[0]
        self.basis_rows = np.vstack([spare.columns.T, directions.T[kept]]).copy("C")
        self.probes = np.ascontiguousarray(probes.T)
        halves = np.diff(self.ends, append=self.ends[-1])[:, None] / 2
        self.shares = betaincinv(halves, self.free / 2 - halves, 1 - _FOLLOWING_LEVELS)

    def _chosen_for(self, targets: Sequence[np.ndarray], level: float) -> Basis:
        return self._selection.fit(targets, level) if self._covariates else self._start

    def _chances(self, yes: np.ndarray, basis: Basis) -> np.ndarray:
        ridge = np.where(np.arange(basis.width) < self._start.width, _STRAIGHT_RIDGE, _CHOSEN_RIDGE)
        ridge[0] = 0
        columns = math.sqrt(basis.n) * basis.columns
        return np.column_stack([regressions.chances(each, columns, ridge) for each in yes.T])

    def _fit_events(self, yes: np.ndarray) -> list[np.ndarray]:
        """Fit each column of 0s and 1s, and return what the basis was chosen for.

        The bends, by which the logistic fit departs from a straight one, carry part of any effect.
        They stay in the residuals as far as they are slight, and make the first spare stage.
        """
        means = self._chances(yes, self._start)
        targets = [yes - yes.mean(axis=0) - _slight_bends(means, self._start)]
        basis = self._chosen_for(targets, _STRICT_LEVEL if yes.shape[1] == 1 else _USUAL_LEVEL)
        means = means if basis is self._start else self._chances(yes, basis)
        variances = means * (1 - means)
        kept = _slight_bends(means, basis)
        self._first_spare = kept[:, (kept**2).sum(axis=0) > NOTHING_LEFT * len(yes)]
        # The fit makes the variances too small by the share of the rows that it takes.
        residuals = (yes - means + kept) * math.sqrt(1 - basis.width / basis.n)
        self.residuals, self.variances, self.means = (
            np.ascontiguousarray(each.T) for each in (residuals, variances, means)
        )
        varies = np.array([_is_left(basis.without(each), each) for each in yes.T])
        self.weights = np.outer(varies, _YES_WEIGHTS)
        return targets

    def _fit_number(self, outcome: Variable, is_tied: bool) -> list[np.ndarray]:
        """Fit the first two polynomials of the ranks, and return what the basis was chosen for."""
        n = outcome.n
        values = on_best_scale(outcome, self._start).values
        values = standardised(values) if values.any() else values
        basis = self._chosen_for([values], _USUAL_LEVEL)
        left = basis.without(values)
        is_explained = not _is_left(left, values)
        fitted = values - left
        u = _places(midranks(codes_of((values if is_tied else left)[:, 0])), _OUTCOME_MIDDLE)
        targets = [(power - power.mean())[:, None] for power in (u, u * u)]
        basis = self._chosen_for(targets, _USUAL_LEVEL)
        first = basis.without(targets[0][:, 0])
        second = basis.without(targets[1][:, 0])
        second -= first * (first @ second) / (first @ first or 1)
        pairs = zip((first, second), targets, strict=True)
        varies = np.array([_is_left(*pair) and not is_explained for pair in pairs])
        self.residuals = np.array([first, second])
        self.variances = np.zeros((2, n))
        columns = self._spread_columns(fitted)
        for k in np.flatnonzero(varies).tolist():
            self.variances[k] = _variances(self.residuals[k], basis, columns)
        self.weights = varies[:, None] * _NUMBER_WEIGHTS
        return targets

    def _spread_columns(self, fitted: np.ndarray) -> np.ndarray:
        """The spread may follow the levels, the lines, each number's extremes, and the fit."""
        numbers: list[Covariate] = [each for each in self._covariates if each.is_number]
        squares = [(midranks(number.codes) - 0.5) ** 2 for number in numbers]
        if self._covariates:
            along_fit = midranks(codes_of(fitted[:, 0])) - 0.5
            squares += [along_fit, along_fit**2]
        return math.sqrt(len(fitted)) * self._start.extended(*squares).columns

    def p_values(self, features: np.ndarray) -> np.ndarray:
        """Test each column of numbers. One that the covariates explain wholly gets 1."""
        n, count = features.shape
        if not self.is_testable:
            return np.full(count, np.nan)
        cycles = n * (60 + len(self.basis_rows))
        parts = []

        def test(span: tasks.Span) -> None:
            threads = thread_count(cycles * (span[1] - span[0]))
            parts.append(_kernels.ranks.p_values(features[:, slice(*span)], self, threads))

        tasks.fill_spans(test, tasks.spans(count, cycles / 2), "columns")
        return np.concatenate(parts)

    def p_value(self, feature: Variable) -> float:
        """Test one number, or a factor, whose levels are combined by the Cauchy rule."""
        if not is_factor(feature):
            return float(self.p_values(feature.values)[0])
        by_level = self.p_values(indicators(feature.row_kinds()))
        informative = by_level[by_level != 1]
        if len(informative) == 0:
            return 1.0
        return math.atan2(1, np.mean(1 / np.tan(np.pi * informative))) / math.pi


def is_factor(variable: Variable) -> bool:
    """One of two levels is treated as 0s and 1s."""
    return variable.levels is not None and variable.row_kinds().max() > 1


def _slight_bends(means: np.ndarray, basis: Basis) -> np.ndarray:
    """Return what a straight fit leaves of the `means`, scaled down until it is slight."""
    bends = basis.without(means)
    most = _SLIGHT_BENDS * (means * (1 - means)).sum(axis=0)
    return np.asarray(bends * np.sqrt(most / np.maximum((bends**2).sum(axis=0), most)))


def _places(shares: np.ndarray, middle: float) -> np.ndarray:
    """Spread ranks from -1 to 1, as this `middle` share of the normal law is spread."""
    from scipy.special import ndtri

    return np.asarray(ndtri(0.5 + middle * (shares - 0.5)) / ndtri(0.5 + middle / 2))


def _is_left(residuals: np.ndarray, values: np.ndarray) -> bool:
    return bool(np.vdot(residuals, residuals) > NOTHING_LEFT * np.vdot(values, values))


def _variances(residuals: np.ndarray, basis: Basis, columns: np.ndarray) -> np.ndarray:
    """Return each row's own. A pooled variance would be many times too liberal in the far tail."""
    free = basis.n - basis.width
    pooled = residuals @ residuals / max(free, 1)
    if columns.shape[1] == 1:
        return np.full(basis.n, pooled)
    left = 1 - basis.leverages()
    # A row that the basis takes up says nothing of the spread.
    squares = np.where(left > 0.01, residuals**2 / np.maximum(left, 0.01) / pooled, 1)
    ridge = np.r_[0, np.full(columns.shape[1] - 1, _SPREAD_RIDGE)]
    return pooled * regressions.spreads(squares, columns, ridge)


def require_one_column(variable: Variable) -> None:
    if not variable.is_one_column:
        kind = "distances" if variable.is_distance else f"{variable.width} columns taken jointly"
        raise ValueError(
            f'method="ranks" tests one column at a time, but {variable.name} is {kind}. Use '
            "dcor_adjusted_test with its default method, which takes any width, or give "
            "dcor_matrix_test the columns to test one by one"
        )


def require_free_rows(covariates: Sequence[Variable], n: int) -> None:
    """Refuse covariates that leave nothing to test, even before any gap has dropped a row."""
    varying = covariates_of(covariates)
    width = 1 + sum(covariate.df for covariate in varying)
    # Covariates may overlap, which only their basis shows.
    if width > n - FEWEST_FREE_ROWS and lines_and_levels(varying, n).width > n - FEWEST_FREE_ROWS:
        raise ValueError(
            f'{n} rows are too few for method="ranks" with {width - 1} numbers and levels to allow '
            "for. The study needs more rows, or less to allow for"
        )
