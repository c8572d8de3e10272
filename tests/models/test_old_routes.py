"""Where an exact test misleads, a warning names the adjusted one; elsewhere it is quiet."""

import contextlib

import numpy as np
import pytest

import energy_py as energy
from energy_py import InferenceWarning


def warns_if(misleads, cure):
    return pytest.warns(InferenceWarning, match=cure) if misleads else contextlib.nullcontext()


@pytest.mark.parametrize("test", [energy.pdcor_test, energy.pdcov_test])
@pytest.mark.parametrize(("on_x", "on_y"), [(1, 1), (2, 0), (0, 2), (0, 0)])
def test_partial_tests(rng, test, on_x, on_y):
    x, y, z = rng.normal(size=(3, 100))
    with warns_if(on_x and on_y, "dcor_adjusted_test"):
        test(x + on_x * z, x + y + on_y * z, z, R=99, seed=1)


@pytest.mark.parametrize(
    ("cells", "misleads"),
    [
        ([23, 7, 7, 23], True),
        ([15] * 4, False),
        ([20, 10, 20, 10], False),
        ([16, 14, 14, 16], False),
    ],
)
def test_disco(rng, cells, misleads):
    a, b = np.divmod(np.repeat(np.arange(4), cells), 2)
    with warns_if(misleads, "disco_model"):
        energy.disco(2 * a + rng.normal(size=60), {"a": a, "b": b}, R=99, seed=1)


@pytest.mark.parametrize("test", [energy.dcor_test, energy.dcov_test])
@pytest.mark.parametrize(("on_x", "on_y"), [(3, 3), (3, 0), (0, 0)])
def test_strata(rng, test, on_x, on_y):
    site = np.arange(60) % 3
    x, y = rng.normal(size=(2, 60))
    with warns_if(on_x and on_y, "dcor_adjusted_test"):
        test(x + on_x * site, y - x + on_y * site, R=99, seed=1, strata=site)


@pytest.mark.parametrize("test", [energy.eqdist_etest, energy.pairwise_etest])
@pytest.mark.parametrize("extra_rows", [0, 20])
def test_cluster_sizes(rng, test, extra_rows):
    group = np.arange(16) % 2
    subject = np.repeat(np.arange(16), rng.integers(2, 12, 16) + extra_rows * group)
    with warns_if(extra_rows, "disco_model"):
        test(rng.normal(size=len(subject)), groups=group[subject], clusters=subject, R=99, seed=1)


def test_a_split_plot_is_not_sent_in_a_circle(rng):
    subject, visit = np.divmod(np.arange(48), 4)
    x = rng.normal(size=48)
    factors = {"group": subject % 2, "visit": visit}
    with pytest.warns(InferenceWarning, match="disco_model"):
        energy.disco(x, factors, R=99, seed=1, strata=subject)
    with pytest.raises(ValueError, match="disco_model"):
        energy.disco(x, factors, R=99, seed=1, clusters=subject)
