"""Each library's containers give what the plain array gives, with their names and types intact."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from calls import CALLS, MATRIX_CALLS, figures
from numpy.testing import assert_allclose, assert_array_equal
from optional import library, scikit_bio_distances
from scipy import sparse
from scipy.spatial.distance import pdist

import ball_py as ball
import energy_py as energy

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(is unreliable|replicates tie with|is deprecated; use|has no more columns)"
)

_generator = np.random.default_rng(7)
X, Y = _generator.integers(1, 100, (14, 3)) * 1.0, _generator.integers(0, 9, 14) * 1.0
COLUMNS = dict(zip("abc", X.T, strict=True))
TEXT = list("vuwuvwuuvwwvuv")
IDS = [f"s{k}" for k in range(14)]

FRAMES = {
    "pandas": pd.DataFrame,
    "pandas over Arrow": lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
    "Polars": pl.DataFrame,
    "Arrow": pa.table,
    "Arrow batch": pa.record_batch,
    "Arrow in chunks": lambda c: pa.concat_tables([pa.table(c)[:5], pa.table(c)[5:]]),
}
every_frame = pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)

CONTAINERS = {
    **{name: (frame(COLUMNS), frame({"y": Y})["y"]) for name, frame in FRAMES.items()},
    "Polars, mixed": (
        pl.DataFrame(COLUMNS).cast({"a": pl.Int8, "b": pl.Decimal(9, 2)}),
        pl.Series(Y).cast(pl.Int128),
    ),
    "Polars, nested": (pl.Series(X), pl.Series(Y).cast(pl.Float32)),
    "Polars, lists": (pl.Series(X.tolist()), Y),
    "Polars struct": (pl.DataFrame(COLUMNS).to_struct(), Y),
    "Arrow, nested": (pa.array(X.tolist(), pa.list_(pa.float32(), 3)), pa.array(Y)),
    "xarray": (xr.DataArray(X, {"id": IDS, "v": list("abc")}), xr.DataArray(Y, {"id": IDS})),
    "xarray Dataset": (xr.Dataset({k: ("id", v) for k, v in COLUMNS.items()}), xr.DataArray(Y)),
    "sparse matrix": (sparse.csr_matrix(X), sparse.csc_matrix(Y[:, None])),
    "sparse array": (sparse.coo_array(X.astype(np.int16)), sparse.lil_array(Y[:, None])),
}


def same(got, expected):
    assert_allclose(figures(got), figures(expected), rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize("name", CALLS)
def test_every_container_in_every_function(name):
    expected = figures(CALLS[name].function(X, Y))
    for container, (x, y) in CONTAINERS.items():
        got = figures(CALLS[name].function(x, y))
        assert_allclose(got, expected, rtol=1e-12, atol=1e-13, err_msg=container)


NOT_NUMBERS = {
    "dates": [datetime.date(2020, 1, 1 + k) for k in range(14)],
    "date": [datetime.datetime(2020, 1, 1 + k, tzinfo=datetime.UTC) for k in range(14)],
    "time spans": [datetime.timedelta(k) for k in range(14)],
    "time": [datetime.time(k) for k in range(14)],
    "text": TEXT,
}


@every_frame
@pytest.mark.parametrize("kind", NOT_NUMBERS)
def test_a_column_that_is_not_numbers_is_named(frame, kind):
    x = frame(COLUMNS | {"odd": NOT_NUMBERS[kind]})
    for call in (call for call in CALLS.values() if "x" in call.uses):
        with pytest.raises(TypeError, match=f"column 'odd' of [xXZ].* holds {kind}"):
            call.function(x, Y)


@every_frame
@pytest.mark.parametrize("values", [[1.5, 2.5], [1, 2], [True, False]], ids=str)
def test_nulls_are_missing(frame, values):
    column = values * 7
    x = frame(COLUMNS | {"gap": [*column[:5], None, *column[6:]]})
    with pytest.raises(ValueError, match=r"x has a missing value .* row 5"):
        energy.dcor(x, Y)
    kept = np.arange(14) != 5
    same(energy.dcor(x, Y, nan_policy="omit"), energy.dcor(np.c_[X, column][kept], Y[kept]))


ORDER = ["w", "u", "v"]
NUMBERED = [{"u": 10, "v": 20, "w": 70}[label] for label in TEXT]
UNORDERED = {
    "Polars text": pl.Series(TEXT),
    "Polars": pl.Series(TEXT, dtype=pl.Categorical),
    "Polars frame": pl.DataFrame({"g": pl.Series(TEXT, dtype=pl.Categorical)}),
    "Arrow text": pa.array(TEXT),
    "Arrow": pa.array(TEXT).dictionary_encode(),
    "Arrow, numbers": pa.array(NUMBERED).dictionary_encode(),
    "Arrow in chunks": pa.chunked_array([TEXT[:2], TEXT[2:]]).dictionary_encode(),
    "pandas over Arrow": pd.Series(
        pd.arrays.ArrowExtensionArray(pa.array(NUMBERED).dictionary_encode())
    ),
}
ORDERED = {
    "pandas": pd.Categorical(TEXT, ORDER, ordered=True),
    "Polars": pl.Series(TEXT, dtype=pl.Enum(ORDER)),
    "Arrow": pa.array(pd.Categorical(TEXT, ORDER, ordered=True)),
}


@pytest.mark.parametrize("g", UNORDERED.values(), ids=UNORDERED)
def test_unordered_categoricals(g):
    same(energy.dcor(X, g), energy.dcor(X, TEXT))
    same(energy.edist(X, groups=g), energy.edist(X, groups=TEXT))
    assert energy.dcov_test(X, Y, R=9, seed=1, strata=g) == energy.dcov_test(
        X, Y, R=9, seed=1, strata=TEXT
    )


@pytest.mark.parametrize("g", ORDERED.values(), ids=ORDERED)
def test_ordered_categoricals(g):
    same(energy.dcor(X, g), energy.dcor(X, [ORDER.index(label) for label in TEXT]))
    assert energy.edist(X, groups=g).labels == tuple(ORDER)
    with pytest.raises(TypeError, match="y must be numeric, but is categorical"):
        energy.dcovU(X, g)


@pytest.mark.parametrize(
    "g",
    [
        pl.Series([None, *TEXT[1:]], dtype=pl.Categorical),
        pl.Series([None, *TEXT[1:]], dtype=pl.Enum(["u", "v", "w"])),
        pa.array([None, *TEXT[1:]]).dictionary_encode(),
    ],
)
def test_a_null_label_is_missing(g):
    with pytest.raises(ValueError, match=r"groups has a missing value .* row 0"):
        energy.edist(X, groups=g)
    same(energy.edist(X, groups=g, nan_policy="omit"), energy.edist(X[1:], groups=TEXT[1:]))


@every_frame
def test_formulas_factors_and_lists_of_variables(frame):
    data = frame(COLUMNS | {"g": TEXT})
    plain = COLUMNS | {"g": TEXT}
    assert ball.bd_test("cbind(a, b) ~ g", data=data) == ball.bd_test("cbind(a, b) ~ g", plain)
    assert ball.bcov_test("~ a + c", data) == ball.bcov_test("~ a + c", plain)
    assert ball.bcov(frame(COLUMNS)) == ball.bcov(list(X.T))
    assert energy.disco(X, frame({"g": TEXT, "h": Y > 3}), R=9).factor_names == ("g", "h")


@every_frame
def test_names_reach_the_results(frame):
    x = frame(COLUMNS)
    table = energy.dcor_matrix(x)
    assert list(table.columns) == list(table.index) == list("abc")
    assert_array_equal(table, energy.dcor_matrix(X))
    assert energy.dcor_matrix_test(x, R=999).to_frame()["y"].tolist() == list("bcc")
    assert ball.bcorsis(x, X[:, 2]).names[0] == "c"
    snp = frame({"rs1": np.arange(14) % 3, "rs2": TEXT})
    assert ball.bd_gwas_test(Y, snp, verbose=False).names == ["rs1", "rs2"]
    with pytest.raises(ValueError, match="column 'rs2' has 1"):
        ball.bd_gwas_test(Y, frame({"rs1": np.arange(14) % 3, "rs2": [1] * 14}))


def test_categorical_columns_are_screened_as_categories():
    expected = ball.bcorsis(np.c_[X, NUMBERED], Y, category=[3]).complete_info.statistic
    for x in (
        pl.DataFrame(COLUMNS | {"g": UNORDERED["Polars"]}),
        pa.table(COLUMNS | {"g": UNORDERED["Arrow"]}),
    ):
        same(ball.bcorsis(x, Y).complete_info.statistic, expected)


def test_a_table_of_correlations_of_a_polars_frame_is_still_an_array():
    table = energy.dcor_matrix(pl.DataFrame(COLUMNS))
    assert isinstance(table, np.ndarray)
    assert table["a", "c"] == table[0, 2] == table["c"][0] == energy.dcor_matrix(X)[0, 2]
    assert type(table + 1) is type(table[1:]) is np.ndarray
    assert pickle.loads(pickle.dumps(table)).columns == table.round(2).index == tuple("abc")
    pd.testing.assert_frame_equal(table.to_frame(), energy.dcor_matrix(pd.DataFrame(COLUMNS)))
    assert str(table).split()[:4] == list("abca")


def test_the_index_that_arrow_keeps_for_pandas_is_not_data():
    table = pa.Table.from_pandas(pd.DataFrame(COLUMNS, index=np.arange(14) ** 3))
    same(energy.dcor(table, Y), energy.dcor(X, Y))
    assert energy.dist(table).labels[:3] == (0, 1, 8)


@every_frame
def test_sample_keeps_the_container(frame):
    drawn = energy.sample(x := frame(COLUMNS | {"g": TEXT}), 5, seed=1)
    assert type(drawn) is type(x)
    assert_array_equal(np.asarray(drawn["a"]), X[energy.sample(14, 5, seed=1), 0])


def test_a_sparse_matrix_must_fit_the_budget():
    huge = sparse.random(1000, 5000, 1e-4, "csr", random_state=1)
    with energy.options(max_memory="10MB"), pytest.raises(MemoryError, match="sparse 1000 x 5000"):
        energy.dcor(huge, np.arange(1000))
    snp = np.arange(42).reshape(14, 3) % 4 % 3
    assert ball.bd_gwas_test(Y, sparse.csc_array(snp), verbose=False) == ball.bd_gwas_test(
        Y, snp, verbose=False
    )


TAKE_A_DIST = {
    "dcor": lambda d: energy.dcor(d, Y),
    "dcovU": lambda d: energy.dcovU(d, Y),
    "kgroups": lambda d: energy.kgroups(d, 2, seed=1).within,
    "disco": lambda d: energy.disco(d, TEXT, R=9, seed=1),
    "edist": lambda d: energy.edist(d, groups=TEXT),
    "bd": lambda d: ball.bd(d, size=[6, 8]),
    "bcor": lambda d: ball.bcor(Y, d),
    "bcorsis": lambda d: ball.bcorsis(X, d).complete_info.statistic,
    **{name: call for name, call in MATRIX_CALLS.items() if name != "is_dmatrix"},
}


@pytest.mark.parametrize("call", TAKE_A_DIST.values(), ids=TAKE_A_DIST)
def test_scikit_bio_distances_are_a_dist(call):
    same(call(scikit_bio_distances(energy.calc_dist(X), IDS)), call(energy.dist(X)))


def test_scikit_bio_distances_keep_their_ids():
    matrix = scikit_bio_distances(energy.calc_dist(X), IDS)
    assert energy.energy_hclust(matrix).labels == energy.as_dist(matrix).labels == tuple(IDS)
    with pytest.raises(TypeError, match="x must be data, not a Dist"):
        energy.mvnorm_e(matrix)


ONLY_DISTANCES = {
    "eqdist_etest": lambda d: energy.eqdist_etest(d, [6, 8], True, R=9, seed=1),
    "edist": lambda d: energy.edist(d, groups=TEXT, distance=True),
    "disco": lambda d: energy.disco(d, TEXT, True, R=9, seed=1),
    "dcor_t": lambda d: energy.dcor_t(d, energy.dist(Y), True),
    "bd_test": lambda d: ball.bd_test(d, size=[6, 8], distance=True),
    "bcov": lambda d: ball.bcov([d, d, pdist(Y[:, None])], distance=True),
    "bcorsis": lambda d: ball.bcorsis(X, d, distance=True).complete_info.statistic,
    "bd_gwas_test": lambda d: ball.bd_gwas_test(d, TEXT, distance=True, verbose=False),
    **{name: MATRIX_CALLS[name] for name in ("energy_hclust", "dcovU_stats", "U_center")},
}


@pytest.mark.parametrize("call", ONLY_DISTANCES.values(), ids=ONLY_DISTANCES)
def test_a_condensed_vector_where_only_distances_can_be_meant(call):
    for form in (np.asarray, list, lambda v: np.repeat(v, 2)[::2]):
        same(call(form(pdist(X))), call(energy.dist(X)))
    with pytest.raises(ValueError, match=r"condensed vector .* but it is a vector of 90"):
        call(pdist(X)[1:])


STILL_DISTANCES = {
    "np.round": lambda d: np.round(d, 1),
    "np.around": lambda d: np.around(d),
    "round": lambda d: d.round(1),
    "np.clip": lambda d: np.clip(d, 20, 90),
    "clip": lambda d: d.clip(None, 90),
    "np.where": lambda d: np.where(d > 90, 90, d),
    "np.nan_to_num": np.nan_to_num,
    "np.copy": np.copy,
    "copy": lambda d: d.copy(),
    "astype": lambda d: d.astype(np.float32),
    "times a vector": lambda d: d * np.linspace(1, 2, len(d)),
    "over its maximum": lambda d: d / d.max(),
}


@pytest.mark.parametrize("change", STILL_DISTANCES.values(), ids=STILL_DISTANCES)
def test_a_dist_stays_a_dist(change):
    d = energy.dist(pd.DataFrame(X, IDS))
    changed = change(d)
    assert (type(changed), changed.labels, changed.method) == (energy.Dist, d.labels, d.method)
    assert_array_equal(changed, change(np.array(d)))
    assert_array_equal(d, pdist(X))


def test_what_loses_the_pairs_is_no_dist():
    d = energy.dist(X)
    assert {type(f(d)) for f in (np.sort, np.cumsum, np.unique, np.isnan)} == {np.ndarray}
    assert np.concatenate([d, d]).shape == (182,)
    assert (np.median(d), d.mean(), d.shape) == (np.median(pdist(X)), pdist(X).mean(), (91,))


@pytest.mark.parametrize(
    ("value", "advice"),
    [
        (pl.DataFrame(COLUMNS).lazy(), r"call \.collect\(\)"),
        (pl.col("a"), "pass the column itself"),
        (pd.DataFrame(COLUMNS).groupby(TEXT), "groups="),
        (set(Y), "make a list"),
        (map(float, Y), "make a list"),
        (None, "pass an array"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_cannot_be_read_says_what_to_pass(value, advice):
    for call in (energy.dcor, ball.bcor, ball.bcorsis, energy.dcor_matrix, ball.bd_gwas_test):
        with pytest.raises(TypeError, match=advice):
            call(value, Y)


def test_anndata_is_refused_with_the_cure():
    annotated = library("anndata").AnnData(X)
    test_what_cannot_be_read_says_what_to_pass(annotated, r"not AnnData; pass its \.X")
