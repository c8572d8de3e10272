"""Groups as labels in any row order, and the traps beside them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from calls import figures
from numpy.testing import assert_array_equal

import ball_py as ball
import energy_py as energy
from energy_py.datasets import iris

SHUFFLED = iris.to_frame().sample(frac=1, random_state=1)
SPECIES = ("setosa", "versicolor", "virginica")
CALLS = {
    "eqdist_e": lambda x, sizes, **k: energy.eqdist_e(x, sizes, **k),
    "edist": lambda x, sizes, **k: energy.edist(x, sizes, alpha=0.5, **k),
    "bd": lambda x, sizes, **k: ball.bd(x, size=sizes, **k),
}
TESTS = {
    "eqdist_etest": lambda x, sizes, **k: energy.eqdist_etest(x, sizes, R=19, seed=1, **k),
    "discoB": lambda x, sizes, **k: energy.eqdist_etest(x, sizes, 0, "discoB", 19, seed=1, **k),
    "discoF": lambda x, sizes, **k: energy.eqdist_etest(x, sizes, 0, "discoF", 19, seed=1, **k),
    "bd_test": lambda x, sizes, **k: ball.bd_test(x, size=sizes, **k),
}


def everything(result):
    return np.r_[figures(result), np.ravel(getattr(result, "null_distribution", []))]


@pytest.mark.parametrize("name", CALLS | TESTS)
@pytest.mark.parametrize("form", [np.asarray, energy.dist, lambda x: x[:, 0]])
def test_groups_are_a_stable_sort_by_level(rng, name, form):
    x, codes, block = rng.normal(size=(40, 2)), *rng.integers(3, size=(2, 40))
    labels = pd.Categorical.from_codes(codes, ["z", "a", "m", "unused"])
    order, call = np.argsort(codes, kind="stable"), (CALLS | TESTS)[name]
    got = call(form(x), None, groups=labels)
    assert_array_equal(everything(got), everything(call(form(x[order]), np.bincount(codes))))
    if name in TESTS:
        assert got.groups == ("z", "a", "m")
        assert "z, a, m" in str(got)
        assert_array_equal(
            everything(call(form(x), None, groups=labels, strata=block)),
            everything(call(form(x[order]), np.bincount(codes), strata=block[order])),
        )


def test_edist_is_labelled_by_level():
    table = energy.edist(SHUFFLED.iloc[:, :4], groups=SHUFFLED.Species)
    assert table.labels == energy.energy_hclust(table).labels == SPECIES
    assert round(table[0], 4) == 123.5538


def test_a_group_without_complete_rows_is_dropped(rng):
    x, g = rng.normal(size=12), np.array(list("abc" * 4))
    x[g == "b"] = np.nan
    assert energy.edist(x, groups=g, nan_policy="omit").labels == ("a", "c")


@pytest.mark.parametrize("call", (CALLS | TESTS).values(), ids=CALLS | TESTS)
def test_errors_about_sizes_point_to_groups(call):
    x, g = SHUFFLED.iloc[:, :4].to_numpy(), SHUFFLED.Species
    for kind, sizes in [
        (TypeError, g),
        (TypeError, {"a": 50, "b": 100}),
        (ValueError, g.cat.codes),
        (ValueError, g.cat.codes + 1),
        (ValueError, [50, 50]),
    ]:
        with pytest.raises(kind, match=r"use groups=|ix=range"):
            call(x, sizes)
    with pytest.raises(TypeError, match="give either sizes?, .* or groups="):
        call(x, [50] * 3, groups=g)


@pytest.mark.parametrize("call", (CALLS | TESTS).values(), ids=CALLS | TESTS)
def test_a_tally_of_labels_is_not_silently_sizes(call):
    x, g = SHUFFLED.iloc[:, :4], SHUFFLED.Species
    for tally in (
        SHUFFLED.groupby("Species", observed=True).size(),
        g.value_counts(),
        g.groupby(g.cat.codes.rename("code")).size(),
        pl.DataFrame({"g": list(g)}).group_by("g").len()["len"],
    ):
        with pytest.warns(UserWarning, match="looks like a count of each label.* use groups="):
            call(x, tally)
    assert_array_equal(figures(call(x, pd.Series([50] * 3))), figures(call(x, [50] * 3)))


@pytest.mark.parametrize(
    "call", [ball.bd_test, ball.bd, energy.energy_distance, energy.rfast.edist]
)
def test_labels_are_not_silently_a_second_sample(rng, call):
    values, labels = rng.normal(size=60), np.arange(60) % 3
    for marks in (labels, labels > 0, pd.Series(10.0 * labels), labels.tolist()):
        with pytest.warns(UserWarning, match="y looks like labels for the rows of x"):
            call(values, marks)
    with pytest.warns(UserWarning, match="x looks like labels for the rows of y"):
        call(labels, values)
    # Neither two samples of counts nor samples of two lengths can be that mistake.
    for x, y in [rng.poisson([[30], [0.3]], (2, 60)), (labels, labels[::-1]), (values, labels[1:])]:
        assert np.isfinite(figures(call(x, y))).all()


def test_labels_that_cannot_be_a_sample_point_to_groups():
    with pytest.raises(TypeError, match="y must be numeric.* use groups="):
        ball.bd_test(SHUFFLED["Sepal.Width"], SHUFFLED.Species)
    with pytest.raises(ValueError, match="same number of columns.* use groups="):
        ball.bd_test(SHUFFLED.iloc[:, :4], SHUFFLED.Species.cat.codes)
