"""Inputs pair by position, but never silently against their labels."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from optional import scikit_bio_distances

import ball_py as ball
import energy_py as energy

X = energy.rnorm(60, seed=1).reshape(20, 3)
IDS, GROUP = [f"s{k}" for k in range(20)], np.arange(20) % 2
FRAME = pd.DataFrame(X, IDS, list("abc"))
DIFFERENT = "different indexes; their rows are paired by position"

LABELLED = {
    "frame": lambda ids: pd.DataFrame(X, ids),
    "Dist": lambda ids: energy.dist(pd.DataFrame(X, ids)),
    "Dist, changed": lambda ids: np.round(energy.dist(pd.DataFrame(X, ids)) ** 0.5, 9),
    "as_dist": lambda ids: energy.as_dist(energy.calc_dist(X), labels=ids),
    "xarray": lambda ids: xr.DataArray(X, {"id": ids}, ("id", "v")),
    "scikit-bio": lambda ids: scikit_bio_distances(energy.calc_dist(X), list(map(str, ids))),
    "dict of series": lambda ids: {"a": pd.Series(X[:, 0], ids)},
}
PAIRED = {
    "disco": lambda x, g: energy.disco(x, g, R=0),
    "disco, two factors": lambda x, g: energy.disco(x, {"g": g, "h": X[:, 0] > 0}, R=0),
    "dcor": lambda x, g: energy.dcor(g, x),
    "weights": lambda x, g: energy.dcor(x, X, weights=g + 1),
    "strata": lambda x, g: energy.dcov_test(x, X, R=9, seed=1, strata=g),
    "groups": lambda x, g: energy.eqdist_e(x, groups=g),
    "kgroups": lambda x, g: energy.kgroups(x, 2, 99, cluster=g),
    "bd": lambda x, g: ball.bd(x, groups=g),
    "bcov": lambda x, g: ball.bcov([X, x, g]),
    "bd_gwas_test": lambda x, g: ball.bd_gwas_test(x, g, verbose=False),
}


@pytest.mark.parametrize("make", LABELLED.values(), ids=LABELLED)
@pytest.mark.parametrize("call", PAIRED.values(), ids=PAIRED)
@pytest.mark.parametrize("ids", [IDS, list(range(1990, 2010))], ids=["text", "years"])
def test_labels_in_another_order(make, call, ids):
    for labelled in (pd.Series, lambda values, ids: xr.DataArray(values, {"id": ids})):
        expected = call(make(ids), labelled(GROUP, ids))
        with pytest.warns(UserWarning, match=f"{DIFFERENT}, though row 0 has the label"):
            assert call(make(ids), labelled(GROUP, ids[::-1])) == expected


def test_a_shuffled_default_index_is_seen_through_a_dist():
    frame = pd.DataFrame(X).assign(g=GROUP)
    d = energy.dist(frame.iloc[:, :3])
    assert d.labels is None
    energy.disco(d, frame.g, R=0)
    with pytest.warns(UserWarning, match=DIFFERENT):
        energy.disco(d, frame.g.sample(frac=1, random_state=1), R=0)


def test_rows_that_were_never_named_contradict_no_names():
    expected = energy.eqdist_e(X, groups=GROUP)
    for x, g in [
        (energy.dist(FRAME), pd.Series(GROUP)),
        (FRAME, pl.Series(GROUP)),
        (xr.DataArray(X), pd.Series(GROUP, IDS)),
    ]:
        assert energy.eqdist_e(x, groups=g) == pytest.approx(expected)


def test_nor_do_the_default_ids_of_scikit_bio():
    unnamed = scikit_bio_distances(energy.calc_dist(X))
    expected = energy.eqdist_e(X, groups=GROUP)
    assert energy.eqdist_e(unnamed, groups=pd.Series(GROUP, IDS)) == pytest.approx(expected)


def test_equal_labels_of_different_types_agree():
    days = pd.date_range("2020-01-01", periods=20)
    x = xr.DataArray(X[:, 0], {"day": days.astype("M8[ns]")})
    expected = energy.dcor(X, X[:, 0])
    for other in (pd.DataFrame(X, days), energy.as_dist(energy.dist(X), labels=list(days))):
        assert energy.dcor(other, x) == pytest.approx(expected)
    gapped = [None, *IDS[1:]]
    assert energy.dcor(pd.DataFrame(X, gapped), pd.Series(X[:, 0], list(gapped))) == expected


def test_two_labelled_inputs_disagree_behind_an_unnamed_one():
    forwards, backwards = (energy.as_dist(energy.dist(X), labels=i) for i in (IDS, IDS[::-1]))
    for call in (
        lambda: energy.pdcor(pd.Series(GROUP), forwards, backwards),
        lambda: energy.dcovU_stats(forwards, backwards),
        lambda: forwards + backwards,
        lambda: energy.mvnorm_e({"a": FRAME.a, "b": FRAME.b[::-1]}),
    ):
        with pytest.warns(UserWarning, match=DIFFERENT):
            call()


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame,
        pl.DataFrame,
        pa.table,
        lambda columns: xr.DataArray(pd.DataFrame(columns)),
    ],
)
@pytest.mark.parametrize(
    "call", [energy.energy_distance, energy.rfast.edist, ball.bd, lambda x, y: ball.bd([X, x, y])]
)
def test_columns_in_another_order(frame, call):
    columns = dict(zip("abc", X.T, strict=True))
    call(frame(columns), frame(columns))
    with pytest.warns(UserWarning, match="name their columns differently"):
        call(frame(columns), frame(dict(reversed(columns.items()))))


@pytest.mark.parametrize("index", [pd.RangeIndex(1990, 2010), pd.RangeIndex(0, 40, 2)])
def test_a_range_that_is_not_the_default_labels_the_tree(index):
    frame = pd.DataFrame(X, index)
    for d in (energy.dist(frame), energy.as_dist(pd.DataFrame(energy.calc_dist(X), index, index))):
        assert energy.energy_hclust(d).labels == tuple(index)
    assert energy.dist(pd.DataFrame(X).iloc[4:]).labels == tuple(range(4, 20))
