"""Let the data choose a basis, by adding the most significant block of columns again and again.

With nothing to find, the basis stays at its lines and levels, which costs a test little power. The
constants were set by the sweep of benchmarks/adjusted_levels.py, with the seed 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from energy_py._base.checks.thresholds import FEWEST_FREE
from energy_py._sums.clusters import Clusters

from .basis import MOST_COLUMNS, NEARLY_ALIASED, Basis, require_room
from .blocks import Blocks, Family
from .candidates import TIE, Candidates
from .covariates import Covariate
from .evidence import Offer, Target, combined, offer_of

# The p-value that the first block needs. Once some have joined, more are likely to be real, so it
# grows in proportion, up to so many times.
_FIRST_LEVEL = 0.01
_MOST_EASING = 5
# Past so many blocks on offer the levels fall, a little faster than the blocks grow, as those of
# many covariates overlap less.
_USUAL_BLOCKS = 60

# At most so many blocks become spares, each with a p-value below this.
_MOST_SPARES = 6
_SPARE_LEVEL = 0.25
# A break is the best of about so many independent tries.
_BREAKS_TRIED = 30
# No block joins once the chosen ones have taken the first share of the free rows, and none may
# pass the second. Blocks up to the third are tried, to see what is being missed.
_USUAL_SHARE = 1 / 3
_MOST_SHARE = 0.55
_TRIED_SHARE = 0.8
_MOST_CHOSEN = 1000
# Residuals with less than this share of their first sum of squares are rounding.
_NOTHING_LEFT = 1e-14


class Selection:
    """This grows a basis from `start`, by blocks that are made of the `covariates`.

    `tested` holds the columns of a model's term. They are fitted along with the first target, so
    that no block is chosen for mimicking their effect, and no block may take one of them up.
    `left_out` is the most evidence that any target gave for a block that had no room, and
    `unfitted` the most that two targets both gave.
    """

    def __init__(
        self,
        start: Basis,
        covariates: Sequence[Covariate],
        units: Clusters,
        tested: np.ndarray | None = None,
    ) -> None:
        self.basis = start
        self.left_out = 0.0
        self.unfitted = 0.0
        self._start = start
        self._units = units
        self._tested = tested
        self._free_rows = start.n - start.width
        self._free_units = self._free_units_of(start)
        self._candidates = Candidates(covariates, start.n, int(_TRIED_SHARE * start.n))

    def fit(self, targets: Sequence[np.ndarray], first_level: float = _FIRST_LEVEL) -> Basis:
        """Grow the basis until no block explains the targets, each of which has some columns."""
        while self._add_best(self._with_residuals(targets), partial(self._needed, first_level)):
            pass
        return self.basis

    def with_spares(self, targets: Sequence[np.ndarray], first: np.ndarray) -> Basis:
        """Grow the basis by a `first` block, and then by those for which the targets give a hint.

        A screen allows for each of those stages only in the features that follow it.
        """
        self.basis = self.basis.extended(first, aliased=NEARLY_ALIASED)
        most_stages = len(self.basis.ends) + _MOST_SPARES
        while self._candidates.count and len(self.basis.ends) < most_stages:
            if not self._add_best(self._with_residuals(targets), lambda _: -math.log(_SPARE_LEVEL)):
                break
        return self.basis

    def _with_residuals(self, targets: Sequence[np.ndarray]) -> list[Target]:
        """Leave out any target of which nothing is left."""
        bases = [self.basis] * len(targets)
        if self._tested is not None:
            bases[0] = self.basis.extended(self._tested)
        fitted = []
        for values, basis in zip(targets, bases, strict=True):
            residuals = np.ascontiguousarray(basis.without(values))
            if np.vdot(residuals, residuals) > _NOTHING_LEFT * np.vdot(values, values):
                fitted.append(Target(values, basis, residuals))
        return fitted

    def _add_best(self, targets: Sequence[Target], needed_among: Callable[[int], float]) -> bool:
        """Add the best block that has room, with any that tie, and say whether there was one."""
        self.left_out = 0.0
        self.unfitted = 0.0
        if not targets:
            return False
        families, offer = self._offer(targets)
        evidence = combined(offer.evidence, targets)
        evidence[offer.df > self._room()] = 0
        needed = needed_among(len(evidence))
        while evidence.max(initial=0) > needed:
            tied = np.flatnonzero(evidence > (1 - TIE) * evidence.max())
            require_room(self.basis.n, self.basis.width + offer.df[tied].max(), "the covariates")
            places = (offer.places[block] for block in tied)
            blocks = (families[family]().block(position) for family, position in places)
            wider = self.basis.extended(*blocks, aliased=NEARLY_ALIASED)
            if self._is_allowed(wider):
                self.basis = wider
                return True
            evidence[tied] = 0
        self.left_out = float(offer.evidence.max(initial=0))
        if len(targets) > 1:
            self.unfitted = offer.evidence.min(axis=0).max(initial=0)
        return False

    def _offer(self, targets: Sequence[Target]) -> tuple[list[Callable[[], Family]], Offer]:
        """The last family depends on the fit so far, and ends with the breaks."""
        candidates = self._candidates
        curves: list[np.ndarray] = []
        breaks: list[np.ndarray] = []
        for target in targets:
            curves += candidates.curves_of_fit(self.basis, target.values)
            breaks += candidates.best_break(target.residuals)
        searched = Blocks(curves + breaks, self.basis.n)
        families: list[Callable[[], Family]] = [
            *(partial(candidates.family, position) for position in range(candidates.count)),
            lambda: searched,
        ]
        offer = offer_of(families, targets, self._units)
        for evidence in offer.evidence:
            evidence[len(evidence) - len(breaks) :] -= math.log(_BREAKS_TRIED)
        return families, offer

    def _needed(self, first_level: float, blocks: int) -> float:
        """Return the evidence that a block needs, when so many are on offer."""
        joined = len(self.basis.ends) - len(self._start.ends)
        level = first_level * min(1 + joined, _MOST_EASING)
        return -math.log(level / max(blocks / _USUAL_BLOCKS, 1) ** 1.5)

    def _room(self) -> float:
        """Return how many columns the next block may add."""
        chosen = self.basis.width - self._start.width
        if chosen >= _USUAL_SHARE * self._free_rows:
            return 0
        most_chosen = min(_MOST_SHARE * self._free_rows, _MOST_CHOSEN)
        return min(most_chosen - chosen, MOST_COLUMNS - self.basis.width)

    def _is_allowed(self, wider: Basis) -> bool:
        if not 0 < wider.width - self.basis.width <= self._room():
            return False
        # Even a block that ignores the clusters takes a fraction of one, by chance.
        may_take = max(min(_MOST_SHARE * self._free_units, self._free_units - FEWEST_FREE), 0.5)
        if self._free_units - self._free_units_of(wider) > may_take + TIE:
            return False
        if self._tested is None:
            return True
        before, after = (each.news_in(self._tested, NEARLY_ALIASED) for each in (self.basis, wider))
        return after.shape == before.shape

    def _free_units_of(self, basis: Basis) -> float:
        """Return the degrees of freedom that a basis leaves among the rows or the clusters."""
        units = self._units
        if units.are_rows:
            return units.n - basis.width
        return units.count - float((units.sums(basis.columns) ** 2 / units.sizes[:, None]).sum())
