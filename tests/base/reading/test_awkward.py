"""Containers that once gave a wrong number or a needless error, each from its real library."""

import copy
import json

import definitions as slow
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from routes import close
from scipy import sparse

import ball_py as ball
import energy_py as energy

pytestmark = pytest.mark.filterwarnings("ignore::energy_py.exceptions.TiesWarning")

X = np.random.default_rng(1).integers(1, 8, (24, 3)) * 1.0
Y = np.cos(np.arange(24.0)) + X[:, 0]
SITE = np.array(list("bac" * 8))


def objects(rows):
    return np.fromiter(rows, object)


def polars_series(*arguments, **options):
    return pytest.importorskip("polars").Series(*arguments, **options)


COLUMNS = {
    "Series": pd.Series,
    "objects": objects,
    "list": list,
    "frame": lambda rows: pd.DataFrame({"v": objects(rows)}),
    "xarray": lambda rows: xr.DataArray(objects(rows)),
}


@pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)
@pytest.mark.parametrize("row", [np.array, list, tuple])
@pytest.mark.parametrize("null", [None, np.nan, pd.NA])
def test_columns_of_vectors(column, row, null):
    rows = [row(values) for values in X.tolist()]
    assert energy.dcor(column(rows), Y) == energy.dcor(X, Y)
    assert energy.dcor(column([null, *rows[1:]]), Y, nan_policy="omit") == energy.dcor(X[1:], Y[1:])


@pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)
def test_vectors_keep_their_masks(column):
    rows = list(np.ma.array(X, mask=np.arange(72).reshape(24, 3) == 4))
    with pytest.raises(ValueError, match="missing value .* row 1"):
        energy.dcor(column(rows), Y)
    expected = energy.dcor(np.delete(X, 1, 0), np.delete(Y, 1))
    assert energy.dcor(column(rows), Y, nan_policy="omit") == expected


def test_a_null_within_a_duckdb_list():
    query = "select * from (values (NULL), ([1, 2]), ([3, NULL]), ([5, 9]), ([2, 2])) as t(v)"
    found = pytest.importorskip("duckdb").sql(query)
    for column in found.df()["v"], found.fetchnumpy()["v"]:
        expected = energy.dcor([[1, 2], [5, 9], [2, 2]], Y[[1, 3, 4]])
        assert energy.dcor(column, Y[:5], nan_policy="omit") == expected


@pytest.mark.parametrize(
    "form",
    [
        lambda ids: pd.Series(ids, dtype="Int64"),
        lambda ids: pd.Series(ids, dtype="uint64[pyarrow]"),
        lambda ids: pd.DataFrame({"g": pd.array(ids, "UInt64")}).to_xarray()["g"],
        lambda ids: [np.nan, *ids[1:]],
        lambda ids: np.ma.array([0, *ids[1:]], mask=np.arange(24) == 0),
        polars_series,
        pa.array,
    ],
)
def test_large_ids_beside_a_null_stay_apart(form):
    small, options = np.arange(24) % 3, {"R": 19, "seed": 1, "nan_policy": "omit"}
    ids = form([None, *(2**60 + small[1:]).tolist()])
    found = energy.eqdist_etest(X, groups=ids, **options)
    assert found.groups == (2**60, 2**60 + 1, 2**60 + 2)
    assert found.statistic == energy.eqdist_e(X[1:], groups=small[1:])
    expected = energy.dcov_test(X[1:], Y[1:], strata=small[1:], **options)
    assert energy.dcov_test(X, Y, strata=ids, **options) == expected


@pytest.mark.parametrize("ordered", [False, True])
def test_an_xarray_categorical(ordered):
    site = pd.Series(pd.Categorical([1, 2, 50] * 8, ordered=ordered), name="site")
    assert energy.dcor(site.to_frame().to_xarray()["site"], Y) == energy.dcor(site, Y)


def test_a_condensed_symmetric_matrix():
    matrix = pytest.importorskip("skbio", "0.7.1").stats.distance.SymmetricMatrix
    close(energy.dcor(matrix(slow.distances(X), condensed=True), Y), energy.dcor(X, Y))


def test_a_null_in_an_ordered_dictionary_is_no_level():
    codes = np.r_[1, [0, 2, 3] * 7, 0, 2]
    column = pa.DictionaryArray.from_arrays(codes, ["low", None, "middle", "high"], ordered=True)
    expected = energy.dcor(np.maximum(codes[1:] - 1, 0), Y[1:])
    assert energy.dcor(column, Y, nan_policy="omit") == expected


@pytest.mark.parametrize("name", ["bfloat16", "float8_e4m3fn", "float8_e5m2", "int4"])
def test_narrow_numbers(name):
    narrow = X.astype(getattr(pytest.importorskip("ml_dtypes"), name))
    assert energy.dcor(narrow, Y) == energy.dcor(pd.Series(list(narrow)), Y) == energy.dcor(X, Y)
    assert_array_equal(energy.dcor_matrix(narrow), energy.dcor_matrix(X))


@pytest.mark.parametrize("name", ["bfloat16", "float8_e5m2", "float32"])
def test_tensors(name):
    torch = pytest.importorskip("torch")
    tensor = torch.tensor(X, requires_grad=True).to(getattr(torch, name))
    assert energy.dcor(tensor, Y) == energy.dcor(X, Y)


@pytest.mark.parametrize("kind", [sparse.dok_array, sparse.dok_matrix])
def test_a_dictionary_of_keys(kind):
    assert energy.dcor(kind(X), Y) == energy.dcor(X, Y)


@pytest.mark.parametrize("form", [pd.DataFrame, lambda s: {"site": s}, lambda s: s[:, None]])
def test_one_column_of_text(form):
    assert energy.dcor(form(SITE), Y) == energy.dcor(SITE, Y)


@pytest.mark.parametrize("form", [list, pd.Categorical, pd.DataFrame])
@pytest.mark.parametrize("sizes", [(9, 14), (40, 700)])
def test_samples_of_categories(rng, form, sizes, instruction_set):
    a, b = rng.choice(list("bcd"), sizes[0]), rng.choice(list("dabe"), sizes[1])
    pooled, options = np.r_[a, b], {"R": 49, "seed": 1, "ties": "conservative"}
    d = energy.as_dist(1.0 * (pooled[:, None] != pooled))
    close(
        energy.energy_distance(form(a), form(b)),
        energy.eqdist_e(d, sizes) * sum(1 / np.array(sizes)),
    )
    expected = energy.energy_distance(form(a), form(b), kind="U")
    close(energy.energy_distance_interval(form(a), form(b)).estimate, expected)
    for cut in sizes, [3, len(pooled) - 3], np.bincount(np.arange(len(pooled)) % 11):
        found, exact = (energy.eqdist_etest(x, cut, **options) for x in (form(pooled), d))
        close(found.null_distribution, exact.null_distribution)
    found, exact = ball.bd_test(form(a), form(b), 19), ball.bd_test(d, None, 19, size=sizes)
    close([found.statistic, found.p_value], [exact.statistic, exact.p_value])
    groups = np.minimum(np.arange(len(pooled)) // 4, 2)
    found, exact = (energy.pairwise_etest(x, groups, control=2, seed=1) for x in (form(pooled), d))
    close([found.energy_distance_U, found.p_value], [exact.energy_distance_U, exact.p_value])


@pytest.mark.parametrize("name", ["fdr", "bh"])
def test_other_names_for_bh(name):
    assert energy.dcor_matrix_test(X, adjust=name, seed=1).adjust == "BH"


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda m: m.copy()])
def test_a_copy_keeps_its_names(duplicate):
    assert duplicate(energy.dcor_matrix({"a": Y, "b": X[:, 0]})).columns == ("a", "b")


@pytest.mark.parametrize("null", [pd.NA, pd.NaT, np.datetime64("NaT", "s")])
def test_missing_labels_are_null_in_json(null):
    tree = energy.energy_hclust(energy.as_dist([1, 2, 4], labels=["a", null, "c"]))
    assert json.loads(tree.to_json())["labels"] == ["a", None, "c"]


def test_kgroups_says_which_rows_it_kept():
    found = energy.kgroups([0, np.nan, 1, 10, np.nan, 11], 2, seed=1, nan_policy="omit")
    assert found.kept.tolist() == [0, 2, 3, 5]
