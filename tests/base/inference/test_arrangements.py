"""Counts of arrangements, against listing them all."""

import itertools
import math

import numpy as np
import pytest

from energy_py._base.inference import arrangements
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.reading.variable import Variable


def by_listing(values, strata):
    """Orders count as one if they give the same distances, taking two values as labels."""
    found = set()
    for order in map(list, itertools.permutations(range(len(values)))):
        if (strata[order] == strata).all():
            moved = values[order]
            found.add(tuple(moved == moved[0]) if len(set(values)) == 2 else tuple(moved))
    return len(found) if len(set(values)) > 1 else math.inf


@pytest.mark.parametrize("strata", [None, [0, 0, 0, 1, 1, 1], [0, 1, 1, 0, 2, 2]])
def test_columns(rng, strata):
    table = rng.integers(rng.integers(1, 6, 40), size=(6, 40)).astype(float)
    codes = np.array(strata or [0] * 6)
    design = StudyDesign(strata and codes)
    expected = [by_listing(column, codes) for column in table.T]
    assert arrangements.for_columns(design, table, 1000).tolist() == expected


@pytest.mark.parametrize("sampling", [{}, {"strata": 5}, {"clusters": 5}])
@pytest.mark.parametrize("enough", [20, 1e4, 1e9])
def test_a_quick_look_misses_no_shortage(rng, sampling, enough):
    design = StudyDesign(**{name: np.arange(100) // size for name, size in sampling.items()})
    table = rng.poisson(np.geomspace(0.005, 1, 80), (100, 80)).astype(float)
    exact = [
        arrangements.for_variable(design, Variable("x", c[:, None]), math.inf) for c in table.T
    ]
    quick = arrangements.for_columns(design, table, enough)
    assert np.minimum(quick, enough).tolist() == np.minimum(exact, enough).tolist()
