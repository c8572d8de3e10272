"""ecp.e_cp3o, beyond the recorded cases."""

import definitions as slow
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import energy_py as energy
from energy_py.ecp import e_cp3o


def gain(distances, u, s, t):
    p, q = s - u, t - s
    within = distances[u:s, u:s].sum() / (p * (p - 1)) + distances[s:t, s:t].sum() / (q * (q - 1))
    return p * q / (p + q) ** 2 * (2 * distances[u:s, s:t].mean() - within)


@pytest.mark.parametrize(("n", "columns"), [(24, 1), (141, 3), (300, 25)])
def test_each_fit_is_that_of_its_changes(rng, n, columns, instruction_set, any_tasks):
    x = rng.normal(size=(n, columns))
    distances = slow.distances(x, 0.8)
    result = e_cp3o(x, 5, 6, 0.8)
    assert_allclose(result.gofM[0], max(gain(distances, 0, s, n) for s in range(6, n - 5)))
    for fit, changes in zip(result.gofM, result.cpLoc, strict=True):
        bounds = [0, *changes, n]
        assert np.diff(bounds).min() >= 6
        assert_allclose(fit, sum(gain(distances, *bounds[k : k + 3]) for k in range(len(changes))))


def test_distances_and_scales(rng):
    x = rng.normal(size=(90, 2)) + np.repeat([0, 3, 0], 30)[:, None]
    expected = e_cp3o(x, 4, 10)
    assert expected == e_cp3o(x, 4, 10)
    for form, scale in (energy.dist(x), 1), (x * 1e200, 1e200), (x * 1e-200, 1e-200):
        found = e_cp3o(form, 4, 10)
        assert_array_equal(found.estimates, expected.estimates)
        assert_allclose(found.gofM / scale, expected.gofM)


def test_only_real_changes_are_returned(rng):
    result = e_cp3o(rng.normal(size=50), K=9, minsize=25)
    assert [changes.tolist() for changes in result.cpLoc] == [[25], [25]]
    with pytest.raises(ValueError, match="fewer than two segments of minsize=30"):
        e_cp3o(rng.normal(size=50))


def test_dates_and_printing(rng, capsys):
    days = pd.date_range("2024-01-01", periods=100)
    result = e_cp3o(
        pd.Series(rng.normal(size=100) + 9 * (np.arange(100) >= 60), days), verbose=True
    )
    assert "changes at [60]" in capsys.readouterr().out
    assert result.labels == (days[0], days[60])
    assert "2024-03-01" in repr(result)
    assert result["time"] > 0
    assert result.plot().lines[-1].get_xdata()[0] == days[60]
