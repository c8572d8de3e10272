"""KGroupsClustering, and the warning that it shares with kgroups."""

import pickle

import definitions
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from processes import run_python
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import energy_py as energy
from energy_py.estimators import KGroupsClustering


def blobs(rng, n, width=2):
    truth = rng.integers(3, size=n)
    return rng.normal(size=(n, width)) + 8 * truth[:, None], truth


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.filterwarnings("ignore::energy_py.InferenceWarning")
@pytest.mark.parametrize("options", [{}, {"max_samples": 15, "n_clusters": 3}])
def test_scikit_learn_accepts_it(options):
    check_estimator(KGroupsClustering(**options))


def test_it_finds_what_kgroups_finds(rng):
    x = rng.normal(size=(200, 3))
    model = KGroupsClustering(4, n_init=3, random_state=7).fit(x)
    expected = energy.kgroups(x, 4, 100, 3, seed=7)
    assert_array_equal(model.labels_, expected.cluster - 1)
    assert_allclose(model.inertia_, expected.W)
    assert model.n_iter_ == expected.iterations


@pytest.mark.parametrize("width", [1, 3, 30])
@pytest.mark.parametrize("scale", [1, 1e-200])
def test_a_new_point_goes_where_it_adds_least(rng, width, scale, any_tasks, instruction_set):
    x, new = rng.exponential(size=(150, width)) ** 2, rng.exponential(size=(43, width)) ** 2
    model = KGroupsClustering(5, n_init=1, random_state=1).fit(scale * x)

    def energy_within(points):
        return definitions.distances(points).sum() / (2 * len(points))

    clusters = [x[model.labels_ == k] for k in range(5)]
    added = [[energy_within(np.vstack([c, p])) - energy_within(c) for c in clusters] for p in new]
    assert_array_equal(model.predict(scale * new), np.argmin(added, axis=1))


@pytest.mark.parametrize("max_samples", [300, 0.01])
def test_a_subsample_serves_for_the_rest(rng, max_samples):
    x, truth = blobs(rng, 40_000)
    model = make_pipeline(
        StandardScaler(), KGroupsClustering(3, max_samples=max_samples, random_state=1)
    )
    labels = model.fit_predict(x.astype(np.float32))
    assert adjusted_rand_score(truth, labels) > 0.999
    stored = pickle.dumps(model)
    assert b"energy_py._" not in stored
    assert_array_equal(pickle.loads(stored).predict(x[:500]), labels[:500])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_clusters": 0}, "n_clusters"),
        ({"n_clusters": 50}, "n_samples=20 must be at least"),
        ({"max_samples": 3}, "max_samples=3 must be at least"),
        ({"max_samples": 1.5}, "max_samples"),
        ({"max_iter": 0}, "max_iter"),
        ({"random_state": "a"}, "cannot be used to seed"),
    ],
)
def test_bad_parameters(rng, options, message):
    with pytest.raises(ValueError, match=message):
        KGroupsClustering(**options).fit(rng.normal(size=(20, 2)))


def test_masks_and_distances_are_refused(rng):
    x = rng.normal(size=(20, 2))
    with pytest.raises(ValueError, match="NaN"):
        KGroupsClustering().fit(np.ma.masked_greater(x, 1))
    with pytest.raises(TypeError, match="use metric="):
        KGroupsClustering().fit(energy.dist(x))


@pytest.mark.filterwarnings("ignore::energy_py.exceptions.ConvergenceWarning")
def test_more_clusters_than_distinct_points():
    x = np.repeat([[0, 0], [0, 1], [0, 2]], 20, axis=0)
    for data in x, x[:, 1], energy.dist(x):
        energy.kgroups(data, 3, seed=1)
        with pytest.warns(energy.InferenceWarning, match="k is 4, but x has only 3 distinct"):
            energy.kgroups(data, 4, seed=1)
    with pytest.warns(energy.InferenceWarning, match="n_clusters=3 or fewer"):
        KGroupsClustering(4, random_state=1).fit(x)


def test_only_this_module_needs_scikit_learn():
    code = """
        import sys
        sys.modules["sklearn"] = None
        from energy_py import *
        import energy_py, pydoc
        pydoc.render_doc(energy_py)
        print("fine", flush=True)
        import energy_py.estimators
    """
    printed = run_python(code)
    assert printed.startswith("fine") and printed.endswith("pip install scikit-learn")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.filterwarnings("ignore::energy_py.InferenceWarning")
def test_distances_are_tagged_as_positive():
    from sklearn.utils import estimator_checks

    check = getattr(estimator_checks, "check_positive_only_tag_during_fit", None)
    if check is None:
        pytest.skip("this scikit-learn has no such check")
    check("KGroupsClustering", KGroupsClustering(2, metric="precomputed"))


def test_columns_with_units_of_their_own(rng):
    import astropy.table
    import astropy.units

    values = rng.normal(size=(30, 2)) + 9 * (np.arange(30) % 2)[:, None] * [1, -1]
    table = astropy.table.QTable(list(values.T * astropy.units.m), names=["u", "v"])
    other = astropy.table.QTable({"u": table["u"].to("km"), "v": table["v"].to("mm")})
    model = KGroupsClustering(2, random_state=1).fit(table)
    assert model.score(other) == pytest.approx(model.score(table))
    pytest.importorskip("pint_pandas")
    frame = pd.DataFrame(values, columns=["u", "v"]).astype("pint[m]")
    model.fit(frame)
    assert model.score(frame.astype({"v": "pint[mm]"})) == pytest.approx(model.score(frame))


def test_a_tensor_that_needs_gradients(rng):
    torch = pytest.importorskip("torch")
    values = rng.normal(size=(30, 2))
    model = KGroupsClustering(2, random_state=1)
    expected = model.fit_predict(values).tolist()
    assert model.fit_predict(torch.tensor(values, requires_grad=True)).tolist() == expected
