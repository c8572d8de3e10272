"""affine=True."""

import definitions
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import energy_py as energy

CALLS = {
    "dcov": energy.dcov,
    "dcor": lambda x, y, **k: energy.dcor(x, y, 0.5, **k),
    "bcdcor": energy.bcdcor,
    "dcov_test": lambda x, y, **k: energy.dcov_test(x, y, R=9, seed=1, **k).replicates,
    "dcor_test": lambda x, y, **k: energy.dcor_test(x, y, R=9, seed=1, **k).replicates,
    "dcor_spectral_test": lambda x, y, **k: energy.dcor_spectral_test(x, y, **k).p_value,
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


@each_call
@pytest.mark.parametrize("width", [1, 3])
def test_the_definition_in_any_units(rng, call, width):
    x, y = rng.normal(size=(120, width)), rng.normal(size=(120, 2))
    y[:, 0] += x[:, 0] ** 2 / 3
    expected = call(definitions.affine(x), definitions.affine(y))
    assert_allclose(call(x, y, affine=True), expected, rtol=1e-8)
    mixed = x @ rng.normal(size=(width, width)) + 50, y * [1e-150, 1e150]
    assert_allclose(call(*mixed, affine=True), expected, rtol=1e-8)


def test_the_values_of_the_dcor_package():
    """dcor.distance_correlation_af_inv gave this."""
    iris = energy.datasets.iris
    assert_allclose(
        energy.dcor(iris[0:50, 0:4], iris[50:100, 0:4], affine=True),
        0.48978757863625055,
        rtol=1e-12,
    )


def test_weights_and_missing_rows(rng):
    x, y, weights = *rng.normal(size=(2, 40, 2)), rng.integers(4, size=40)
    repeated = (np.repeat(sample, weights, axis=0) for sample in (x, y))
    expected = energy.dcov(*repeated, affine=True)
    assert_allclose(energy.dcov(x, y, weights=weights, affine=True), expected)
    plain = energy.dcov(x, y, affine=True)
    assert_allclose(energy.dcov(x, y, weights=np.full(40, 0.025), affine=True), plain)
    gapped = np.vstack([x, [1e6, 0]]), np.vstack([y, [np.nan, 0]])
    assert_allclose(energy.dcov(*gapped, affine=True, nan_policy="omit"), plain)


@each_call
def test_refusals(rng, call):
    x = rng.normal(size=(20, 2))
    for y, message in [
        (np.c_[x, x.sum(axis=1)], "y has a singular covariance matrix: column 2 is a linear"),
        (pd.DataFrame({"a": x[:, 0], "k": 1}), "column 'k' is constant"),
        (rng.normal(size=(20, 25)), "20 rows are too few for 25 columns"),
        (pd.Categorical(list("ab") * 10), "y is a factor"),
        (energy.dist(x), "y is distances"),
        (energy.dist(x).as_matrix(), "y is distances"),
    ]:
        with pytest.raises(ValueError, match=message):
            call(x, y, affine=True)


def test_columns_that_whitening_would_make_meaningless(rng):
    shares = rng.dirichlet([5, 5, 5], 60).round(3)
    with pytest.warns(energy.InferenceWarning, match="but for their rounding"):
        energy.dcor(shares, shares[:, 0], affine=True)
    with pytest.warns(energy.InferenceWarning, match="equally far apart"):
        energy.dcor(rng.normal(size=(6, 5)), np.arange(6), affine=True)
