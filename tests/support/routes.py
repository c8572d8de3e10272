"""What the tests of energy_py's routes share."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

ON_EVERY_BUILD = [
    pytest.mark.usefixtures("instruction_set", "early_sorting"),
    pytest.mark.filterwarnings("ignore::energy_py.exceptions.TiesWarning"),
]


def close(got, expected):
    assert_allclose(np.asarray(got, float), expected, rtol=1e-10, atol=1e-12)


def draw(rng, n, p, tied=False):
    values = rng.normal(size=(n, p))
    return np.round(values * 1.5) if tied else values


# Routes are tried on samples that are too small for a test to find anything in.
ON_TINY_SAMPLES = pytest.mark.filterwarnings("ignore::energy_py.exceptions.SmallSampleWarning")
