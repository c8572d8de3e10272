"""Any form of input gives the value of the clean float64 one, or an error that names the cause."""

import copy

import definitions as slow
import numpy as np
import pandas as pd
import pytest
from calls import CALLS, MATRIX_CALLS, figures
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import ball_py as ball
import energy_py as energy

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(replicates tie with|is deprecated; use|has no more columns|is unreliable)",
    "ignore:.*(fewer than two segments|distinct arrangements|no other arrangement|are too few)",
    "ignore:.*duplicate another row",
)
every_call = pytest.mark.parametrize("name", CALLS)

_generator = np.random.default_rng(7)
X, Y = _generator.integers(1, 100, (14, 3)) * 1.0, _generator.integers(0, 9, 14) * 1.0


def frame(a, dtype=None):
    return (pd.DataFrame(a) if a.ndim == 2 else pd.Series(a)).astype(dtype or float)


def read_only(a):
    a = a.copy()
    a.flags.writeable = False
    return a


def unaligned(a):
    out = np.zeros(a.nbytes + 1, np.uint8)[1:].view(float).reshape(a.shape)
    out[...] = a
    return out


class ArrayLike:
    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values

    def __len__(self):
        return len(self.values)

    def __getitem__(self, rows):
        return ArrayLike(self.values[rows])


DTYPES = ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "g", ">f8", ">i4", "O"]
FORMS = {dtype: lambda a, dtype=dtype: a.astype(dtype) for dtype in DTYPES} | {
    "Fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "read-only": read_only,
    "unaligned": unaligned,
    "list": lambda a: a.tolist(),
    "tuple": lambda a: tuple(a.tolist()),
    "__array__": ArrayLike,
    "nothing masked": lambda a: np.ma.array(a, mask=False),
    "pandas": frame,
    "pandas Int64": lambda a: frame(a, "Int64"),
    "pandas Float32": lambda a: frame(a, "Float32"),
    "pandas object": lambda a: frame(a, object),
}


def run(name, x, y):
    return figures(CALLS[name].function(x, y))


def same(got, expected, rtol=1e-12):
    assert not np.isnan(got).any()
    assert_allclose(got, expected, rtol=rtol, atol=1e-13)


def test_the_table_covers_every_public_function():
    others = {"cutree", "fitted", "options", "show_config", "set_seed", "sample"}
    others |= {"runif", "rnorm", "rexp", "rlnorm", "rpois", "rt", "rchisq", "rgamma", "rbeta"}
    others |= {"rbinom", "rcauchy", "mvrnorm", "rmvnorm", "p_adjust"}
    public = {n for m in (energy, ball) for n in m.__all__ if type(getattr(m, n)) is type(run)}
    public |= {f"rfast.{name}" for name in energy.rfast.__all__ if name.islower()}
    assert public <= {*CALLS, *MATRIX_CALLS, *others}


@every_call
def test_forms(name, tmp_path):
    expected = run(name, X, Y)
    for form, convert in FORMS.items():
        x, y = convert(X), convert(Y)
        before = copy.deepcopy((x, y))
        assert_allclose(run(name, x, y), expected, rtol=1e-12, atol=1e-13, err_msg=form)
        assert_array_equal(x, before[0])
        assert_array_equal(y, before[1])
    np.save(tmp_path / "x.npy", X)
    np.save(tmp_path / "y.npy", Y)
    same(run(name, *(np.load(tmp_path / f"{v}.npy", mmap_mode="r") for v in "xy")), expected)


@pytest.mark.parametrize("name", MATRIX_CALLS)
def test_forms_of_a_distance_matrix(name):
    matrix, call = slow.distances(np.arange(6.0) ** 2), MATRIX_CALLS[name]
    expected = figures(call(matrix.copy()))
    for convert in FORMS.values():
        given = convert(matrix)
        same(figures(call(given)), expected)
        assert_array_equal(given, slow.distances(np.arange(6.0) ** 2))


@every_call
def test_booleans(name):
    x, y = X > 30, Y > 3
    x[:, 0] |= ~x.any(axis=1)
    expected = run(name, 1.0 * x, 1.0 * y)
    same(run(name, x, y), expected)
    same(run(name, frame(x, "boolean"), frame(y, "boolean")), expected)


@every_call
def test_large_offsets(name):
    if name.startswith("poisson"):
        with pytest.raises(ValueError, match="x must hold whole numbers from 0 to"):
            run(name, X, Y + 1e12)
    elif name != "nhdist":
        same(run(name, X + 1e12, Y + 1e12), run(name, X, Y), rtol=1e-10)


@pytest.mark.parametrize("name", [name for name in CALLS if not name.startswith("poisson")])
@pytest.mark.parametrize("power", [-1060, -540, -20, 540, 1016])
def test_tiny_and_huge_scales(name, power):
    if name == "energy_hclust" and abs(power) > 1000:
        power //= 2  # beyond that, the stored distances themselves round
    got, expected = run(name, np.ldexp(X, power), np.ldexp(Y, power)), run(name, X, Y)
    if CALLS[name].scale_free:
        same(got, expected, rtol=1e-10)
        return
    if name.endswith("test") or name == "disco_between":
        assert got[1] == expected[1]
    # Each figure has the units of the data to some power, and overflows only if it must.
    with np.errstate(over="ignore"):
        scaled = np.array([np.ldexp(expected, power * halves // 2) for halves in (0, 1, 2, 4)])
    assert np.isclose(got, scaled, rtol=1e-9, atol=2.0**-1068).any(axis=0).all()


@every_call
def test_constant_columns(name):
    x = np.c_[X, np.full(len(X), 1e300)]
    if name.startswith("mvnorm"):
        with pytest.raises(ValueError, match="column 3 is constant"):
            run(name, x, Y)
    elif name.startswith(
        ("dcor_matrix", "dcor_classif", "dcor_regression", "bcorsis", "nhdist", "mutual")
    ):
        assert np.isfinite(run(name, x, Y)).all()
    else:
        same(run(name, x, Y), run(name, X, Y))


@every_call
@pytest.mark.filterwarnings("ignore::energy_py.exceptions.SmallSampleWarning")
def test_constant_data(name):
    x, y = np.full_like(X, 3), np.full_like(Y, 2)
    if "norm" in name or "gof" in name:
        with pytest.raises(ValueError, match="is constant"):
            run(name, x, y)
        return
    for result in (CALLS[name].function(x, y), CALLS[name].function(x, Y)):
        assert np.isfinite(figures(result)).all()
    if getattr(result := CALLS[name].function(x, y), "null_distribution", np.empty(0)).size:
        assert name.startswith("poisson") or np.all(result.p_value == 1)


@every_call
def test_duplicate_rows(name):
    got = run(name, np.repeat(X, 3, axis=0), np.repeat(Y, 3))
    assert np.isfinite(got).all()
    if name in ("dcov", "dcor", "DCOR", "dcor_matrix", "mvI", "rfast.dcov", "bcor", "bcorsis"):
        same(got, run(name, X, Y), rtol=1e-10)  # V-statistics see only the empirical law


@every_call
def test_fewest_rows(name):
    least = CALLS[name].least
    assert not np.isnan(run(name, X[:least], Y[:least])).any()
    with pytest.raises(ValueError, match="rows|empty|size|F ratio"):
        run(name, X[: least - 1], Y[: least - 1])


def spoiled(a, value, dtype=float):
    a = a.astype(dtype)
    a[5] = value
    return a


REFUSED = {
    "nan": (lambda a: spoiled(a, np.nan), "missing value .* row 5"),
    "inf": (lambda a: spoiled(a, -np.inf), r"infinite value \(-inf\) in row 5"),
    "None": (lambda a: spoiled(a, None, object).tolist(), "missing value .* row 5"),
    "NA": (lambda a: frame(spoiled(a, np.nan), "Int64"), "missing value .* row 5"),
    "masked": (lambda a: np.ma.masked_less(spoiled(a, -1, int), 0), "missing value .* row 5"),
    "dates": (lambda a: a.astype(int).astype("M8[D]"), "dates"),
    "pandas dates": (lambda a: frame(a.astype(int), "M8[ns]"), "dates"),
    "time spans": (lambda a: a.astype(int).astype("m8[s]"), "time spans"),
    "complex": (lambda a: a + 0j, "complex"),
    "text": (lambda a: np.arange(a.size).reshape(a.shape).astype(str), "text"),
    "text among numbers": (lambda a: spoiled(a, "n/a", object).tolist(), "text: 'n/a'"),
    "empty": (lambda a: a[:0], "empty"),
    "three dimensions": (lambda a: np.ones((len(a), 2, 2)), "shape"),
    "ragged": (lambda a: [[1.0] * (1 + k % 2) for k in range(len(a))], "rectangular"),
}


@every_call
def test_refused(name):
    for convert, cause in REFUSED.values():
        x, y = (convert(X), Y) if CALLS[name].uses == "x" else (X, convert(Y))
        kind = TypeError if cause.startswith(("dates", "time", "complex", "text")) else ValueError
        with pytest.raises(kind, match=rf"\b[xXyZ]\b.*{cause}"):
            run(name, x, y)


@pytest.mark.parametrize("name", [name for name in CALLS if "x" in CALLS[name].uses])
@pytest.mark.parametrize("dtype", ["category", object])
def test_a_column_of_labels_is_named(name, dtype):
    x = frame(X).assign(site=pd.Series(list("ab" * 7), dtype=dtype))
    if name == "bcorsis" and dtype == "category":
        expected = ball.bcorsis(np.c_[X, np.arange(14) % 2], Y, category=[3])
        same(run(name, x, Y), expected.complete_info.statistic.ravel())
        return
    if dtype == "category" and name.startswith(("dcor_matrix", "dcor_classif", "dcor_regression")):
        same(run(name, x, Y), run(name, np.c_[X, np.arange(14) % 2], Y))
        return
    with pytest.raises(TypeError, match="column 'site' of [xXZ]"):
        run(name, x, Y)


@pytest.mark.parametrize("name", [name for name in CALLS if CALLS[name].uses == "xy"])
def test_pairing(name):
    with pytest.warns(UserWarning, match="different indexes; their rows are paired by position"):
        got = run(name, frame(X), pd.Series(Y, index=np.arange(14)[::-1]))
    same(got, run(name, X, Y))
    with pytest.raises(ValueError, match="same number of rows, not 14 and 13"):
        run(name, X, Y[:-1])


def test_categoricals():
    codes = Y.astype(int) % 3
    names = np.array(["low", "mid", "high"])
    unordered = pd.Series(pd.Categorical(names[codes]))
    ordered = pd.Categorical(names[codes], names, ordered=True)
    expected = energy.dcor(X, 1.0 * (codes[:, None] != codes))
    for labels in (unordered, unordered.to_frame(), names[codes], names[codes].tolist()):
        same(energy.dcor(X, labels), expected)
    same(energy.dcor(X, unordered.astype("string")), expected)
    same(energy.dcor(X, ordered), energy.dcor(X, codes))
    with pytest.raises(TypeError, match="y must be numeric, but is categorical"):
        energy.dcovU(X, unordered)


@pytest.mark.parametrize("copies", [3311, 4682])  # 46,354 and 65,548 rows
def test_past_the_integer_limits(copies):
    """Repeating every row leaves a V-statistic as it was."""
    x, y = np.repeat(X, copies, axis=0), np.repeat(Y, copies)
    n, sizes = len(y), [7 * copies] * 2
    same(energy.dcor(x[:, 0], y), energy.dcor(X[:, 0], Y))
    same(energy.dcor(x[:, :2], y), energy.dcor(X[:, :2], Y))
    same(energy.dcor_matrix(x, y), energy.dcor_matrix(X, Y))
    same(energy.eqdist_e(x, sizes) / copies, energy.eqdist_e(X, [7, 7]))
    same(energy.poisson_e(y) / copies, energy.poisson_e(Y))
    assert_allclose(energy.bcdcor(x[:, 0], y), energy.dcor2d(X[:, 0], Y), atol=9 / n)
    assert_allclose(energy.normal_e(y) / copies, 14 * limit_of_normal_e(Y), rtol=1e-3)
    assert energy.dcov_test(x[:, 0], y, R=3, seed=1).p_value == 0.25
    assert energy.eqdist_etest(y, sizes, R=3, seed=1).p_value == 0.25
    assert energy.disco(y, np.repeat(np.arange(14) // 2, copies), R=3, seed=1).p_value == 0.25


def limit_of_normal_e(y):
    z = (y - y.mean()) / y.std()
    to_normal = 2 * norm.pdf(z) + z * (2 * norm.cdf(z) - 1)
    return 2 * to_normal.mean() - 2 / np.sqrt(np.pi) - slow.distances(z).mean()
