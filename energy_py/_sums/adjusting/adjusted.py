"""Choose a basis for some variables, and move them back by their fit to it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from energy_py._base.reading.variable import Variable
from energy_py._sums.sample import Sample, trimmed

from .basis import Basis
from .components import components
from .covariates import Covariate
from .residuals import residuals
from .selection import Selection


class Adjusted(NamedTuple):
    """These `samples` are what the `covariates` leave, ready to be centred on the `basis`.

    `followers` are other columns that the basis was chosen for. `unfitted` is as in `Selection`.
    """

    samples: list[Sample]
    basis: Basis
    covariates: Sequence[Covariate]
    followers: Sequence[np.ndarray]
    unfitted: float = 0.0

    def targets(self, basis: Basis) -> list[np.ndarray]:
        """Return some columns for each sample's distances, and then the followers."""
        return [*(components(sample, basis) for sample in self.samples), *self.followers]


def adjust(
    variables: Sequence[Variable],
    covariates: Sequence[Covariate],
    selection: Selection,
    index: float = 1,
    followers: Sequence[np.ndarray] = (),
) -> Adjusted:
    """The basis is chosen first for the means, which are then taken out, and then for the rest.

    The second round finds what still moves the distances, such as a spread that varies.
    """
    if covariates:
        means = [components(Sample(variable, index=2), selection.basis) for variable in variables]
        basis = selection.fit([*means, *followers])
        variables = [residuals(variable, basis) for variable in variables]
    samples = [Sample(trimmed(each) if index == 1 else each, index) for each in variables]
    adjusted = Adjusted(samples, selection.basis, covariates, followers)
    if not covariates:
        return adjusted
    basis = selection.fit(adjusted.targets(selection.basis))
    return adjusted._replace(basis=basis, unfitted=selection.unfitted)
