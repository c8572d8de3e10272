"""One table of behaviour for every public function, as scikit-learn has for its estimators.

The functions are found in the modules and called by the names of their parameters, so a new one is
held to the table without being listed. Every exemption is written down with its reason.
"""

import inspect
import re
import warnings

import numpy as np
import pandas as pd
import pint
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ball_py as ball
import energy_py as energy
from energy_py import exceptions
from energy_py.estimators import KGroupsClustering
from energy_py.exceptions import AlignmentWarning, ConfoundingWarning, DuplicateRowsWarning

MODULES = ball, energy, energy.batch, energy.ecp, energy.large, energy.rfast
UNITS = pint.UnitRegistry()


def fitted_labels(X):
    return KGroupsClustering(2, n_init=1, random_state=1).fit(X).labels_


PUBLIC = {
    f"{module.__name__.partition('.')[2]}.{name}".lstrip("."): function
    for module in MODULES
    for name in module.__all__
    if inspect.isfunction(function := getattr(module, name))
} | {"KGroupsClustering": fitted_labels}

# Of the functions that take x and y, these compare them as samples. The others pair their rows.
TWO_SAMPLES = {"energy_distance", "energy_distance_interval", "rfast.edist", "bd", "bd_test"}
TWO_SAMPLES |= {"batch.energy_distance", "batch.energy_score"}
# These need several columns in x.
TABLES = {"mutualIndep_test", "KGroupsClustering", "nhdist", "bcorsis"}
LABELS = {"groups", "factors", "snp", "formula"}

ALWAYS_EXEMPT = {
    "it takes no observations": (
        "set_seed show_config sample p_adjust cutree fitted mvrnorm rmvnorm rbeta rbinom "
        "rcauchy rchisq rexp rgamma rlnorm rnorm rpois rt runif"
    ),
    "it takes only distances, which tests/base/reading/test_distance_matrices.py covers": (
        "as_dist is_dmatrix D_center U_center U_product dcovU_stats energy_hclust"
    ),
}
POISSON = "poisson_e poisson_m poisson_etest poisson_mtest poisson_tests"
EXEMPT = {
    "labels": {
        "two samples' rows are not paired": " ".join(TWO_SAMPLES - {"batch.energy_score"}),
        "its y is one observation, and test_batch.py has the labels of problems": (
            "batch.energy_score"
        ),
    },
    "units": {},
    "masks": {"as in R, it leaves out the columns with gaps": "dist"},
    "missing": {"as in R, it leaves out the columns with gaps": "dist"},
    "duplicates": {
        "counts repeat by chance": POISSON,
        "repeats in a series are autocorrelation, which has its own warning": (
            "dcor_lags ecp.e_divisive"
        ),
    },
    "strata": {},
}


def parameters(name):
    return inspect.signature(PUBLIC[name]).parameters


def is_paired(name):
    return bool(parameters(name).keys() & ({"y", "observed"} | LABELS))


def draws_conclusions(name):
    return bool(parameters(name).keys() & {"R", "num_permutations", "confidence_level"}) or (
        "test" in name
    )


def held_to(behaviour, applies=lambda name: True):
    exempt = " ".join([*ALWAYS_EXEMPT.values(), *EXEMPT[behaviour].values()]).split()
    assert set(exempt) <= set(PUBLIC)
    return pytest.mark.parametrize("name", [n for n in PUBLIC if n not in exempt and applies(n)])


def as_table(x, second):
    if isinstance(x, pint.Quantity):
        return as_table(x.magnitude, second) * x.units
    return (np.ma if np.ma.isMA(x) else np).column_stack([x, second])


def call(name, x, y, **options):
    """Call it on the numbers x and, where it has a use for them, on y as numbers or as labels."""
    known = parameters(name)
    n = len(x)
    if name in TABLES or name.startswith("dcor_matrix"):
        x = as_table(x, y) if name in TABLES - {"bcorsis"} else x
    offered = dict.fromkeys(["x", "X", "Z", "forecast"], x) | dict.fromkeys(LABELS | {"y"}, y)
    offered |= {"z": np.zeros(n), "formula": "g", "dist": stats.norm, "k": None, "max_lag": 1}
    offered |= {"seed": 1, "R": 199, "verbose": False, "min_size": 5, "minsize": 5}
    if "formula" in known and "num_permutations" not in known:
        offered["data"] = {"g": y}
    else:
        del offered["formula"]
    if "observed" in known:
        offered |= {"forecast": [x], "observed": y[:1]}
    if name in TWO_SAMPLES and "groups" in known:
        del offered["groups"]
    if "sizes" in known and "groups" not in known:
        offered["sizes"] = [n // 2, n - n // 2]
    if name.startswith("batch.") and "observed" not in known:
        offered |= {"x": [x], "y": [y]}
    if name in ("dcor_classif", "dcor_regression"):
        offered["method"] = "adaptive"
    offered |= {"kgroups": {"k": 2}, "nhdist": {"method": "angular"}}.get(name, {})
    arguments = {key: value for key, value in offered.items() if key in known}
    return PUBLIC[name](**arguments | options)


def figures(result):
    for field in "statistic", "estimate", "cluster", "dcor", "dCor", "ix":
        if hasattr(result, field):
            return np.asarray(getattr(result, field), float).ravel()
    return np.asarray(result, float).ravel()


def caught_in(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **options)
    classes = [warning.category for warning in caught if warning.category is not DeprecationWarning]
    assert len(classes) == len(set(classes))
    assert {warning.filename for warning in caught} <= {__file__}
    return classes


pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")

N = 40
COUNTS = 1.0 * energy.rpois(N, 20, seed=1)
GROUPS = 1.0 * (np.arange(N) % 2)


def test_the_functions_are_found():
    assert {"dcor", "bd_test", "batch.dcor", "ecp.e_cp3o", "rfast.dcor"} <= set(PUBLIC)


@held_to("labels", is_paired)
def test_labels_that_disagree(name):
    x = pd.Series(COUNTS)
    y = pd.Series(GROUPS)
    assert AlignmentWarning not in caught_in(call, name, x, y)
    assert AlignmentWarning in caught_in(call, name, x, y[::-1])


@held_to("units")
def test_units(name):
    """Samples that are pooled are put in the first one's unit. Elsewhere it is only dropped."""
    if name in TWO_SAMPLES:
        expected = call(name, COUNTS, GROUPS + 20)
        found = call(name, COUNTS * UNITS.m, (GROUPS + 20) * 1000 * UNITS.mm)
    else:
        expected = call(name, COUNTS, GROUPS)
        found = call(name, COUNTS * UNITS.m, GROUPS)
    assert_allclose(figures(found), figures(expected), rtol=1e-9)


@held_to("masks")
def test_a_masked_value_is_missing(name):
    with pytest.raises(ValueError, match="missing value|NaN"):
        call(name, np.ma.array(COUNTS, mask=np.arange(N) == 3), GROUPS)


@held_to("missing")
def test_a_missing_value_is_refused_or_omitted(name):
    gapped = np.where(np.arange(N) == N - 1, np.nan, COUNTS)
    with pytest.raises(ValueError, match="missing value|NaN"):
        call(name, gapped, GROUPS)
    if "nan_policy" in parameters(name) and name != "dcor_lags":
        y = GROUPS if name in TWO_SAMPLES else GROUPS[:-1]
        sizes = {"sizes": [N // 2, N // 2 - 1]} if name == "ksample_e" else {}
        expected = call(name, COUNTS[:-1], y, **sizes)
        assert_allclose(figures(call(name, gapped, GROUPS, nan_policy="omit")), figures(expected))


@held_to("duplicates", draws_conclusions)
def test_duplicated_rows(name):
    x = energy.rexp(N, seed=2) + GROUPS
    y = energy.rnorm(N, seed=3) + x
    if name in TWO_SAMPLES:
        y += 1
    elif (parameters(name).keys() & LABELS and name != "bcov_test") or name == "dcor_classif":
        y = GROUPS
    assert DuplicateRowsWarning not in caught_in(call, name, x, y)
    assert DuplicateRowsWarning in caught_in(call, name, x.repeat(5), y.repeat(5))


@held_to("strata", lambda name: "strata" in parameters(name))
def test_strata_that_hide_a_relation(name):
    batch = np.arange(200) // 100
    group = 1.0 * np.repeat([0, 1, 0, 1], [80, 20, 20, 80])
    noise = energy.rnorm(200, seed=4)
    options = {"strata": batch} | ({"groups": group} if name in TWO_SAMPLES else {})
    y = None if name in TWO_SAMPLES else group
    assert ConfoundingWarning not in caught_in(call, name, noise, y, **options)
    assert ConfoundingWarning in caught_in(call, name, 3 * batch - group + noise, y, **options)


LONG = "word " * 2000
BAD_INPUTS = {
    "text": (np.where(GROUPS > 0, LONG, "b"), COUNTS),
    "unique text": (np.array([f"{LONG}{k}" for k in range(N)]), GROUPS),
    "a long name": (pd.DataFrame({LONG: np.full(N, np.nan), "b": [LONG] * N}), GROUPS),
    "other columns": (np.c_[COUNTS, COUNTS], GROUPS),
    "other rows": (COUNTS, GROUPS[:-1]),
    "one level": (COUNTS, np.array([LONG] * N)),
}


@held_to("units", lambda name: name not in TABLES)
@pytest.mark.parametrize("bad", BAD_INPUTS)
def test_an_error_is_short_and_names_only_the_arguments_that_there_are(name, bad):
    try:
        call(name, *BAD_INPUTS[bad])
    except (TypeError, ValueError) as error:
        assert len(str(error)) < 500
        assert set(re.findall(r"\b(\w+)=", str(error))) <= set(parameters(name))


def test_errors_echo_at_most_a_line():
    data = {LONG: GROUPS, f"{LONG}!": GROUPS, "one": np.ones(N)}
    calls = [
        lambda: energy.disco_model(COUNTS, f"`{LONG}?`", data),
        lambda: energy.disco_model(COUNTS, f"`{LONG}` + `{LONG}!`", data),
        lambda: energy.disco(COUNTS, {LONG: np.ones(N)}),
        lambda: energy.disco(COUNTS, GROUPS, clusters=[LONG] * N),
        lambda: energy.pairwise_etest(COUNTS, GROUPS, control=LONG),
        lambda: energy.dist(COUNTS, LONG),
        lambda: ball.bd_test(f"{LONG} ~ one", data=data),
        lambda: ball.bcov_test(LONG, data=data),
    ]
    for each in calls:
        with pytest.raises(ValueError) as raised:
            each()
        assert len(str(raised.value)) < 500


def test_a_count_in_the_place_of_the_index():
    with pytest.raises(ValueError, match="write R=999"):
        energy.dcor_test(COUNTS, GROUPS, 999)
    with pytest.raises(ValueError, match=r"not 999$"):
        energy.dcor(COUNTS, GROUPS, 999)
    for test, second in (energy.eqdist_etest, [20, 20]), (energy.disco, GROUPS):
        with pytest.raises(TypeError, match="write R=999"):
            test(COUNTS, second, 999)


def test_names_in_the_place_of_covariates():
    for test in energy.dcor_adjusted_test, energy.dcor_matrix_test, energy.pairwise_etest:
        with pytest.raises(TypeError, match="pass the columns themselves"):
            test(COUNTS, GROUPS, covariates=["age", "sex"])


def test_each_cause_is_a_kind_of_the_released_classes():
    causes = {getattr(exceptions, name) for name in exceptions.__all__}
    kinds = {*energy.DataWarning.__subclasses__(), *energy.InferenceWarning.__subclasses__()}
    assert causes - kinds == {
        energy.DataWarning,
        energy.InferenceWarning,
        exceptions.LongJobWarning,
    }
    assert not issubclass(exceptions.LongJobWarning, energy.InferenceWarning)


def test_too_few_clusters_are_one_fact():
    subject, visit = np.divmod(np.arange(20), 4)
    data = {"a": subject % 2, "b": visit % 2}
    found = caught_in(energy.disco_model, COUNTS[:20], "a * b", data, clusters=subject, seed=1)
    assert found == [exceptions.SmallSampleWarning]


def test_ids_in_a_column_of_shuffled_data():
    ids = [f"s{k}" for k in range(N)]
    x = pd.Series(COUNTS, ids)
    data = pd.DataFrame({"id": ids, "g": GROUPS})
    assert caught_in(energy.disco_model, x, "g", data, seed=1) == []
    for shuffled in data[::-1], data[::-1].reset_index(drop=True), data[::-1].astype("category"):
        assert caught_in(energy.disco_model, x, "g", shuffled, seed=1) == [AlignmentWarning]


def test_no_warning_without_a_finding(rng):
    x, y, z = rng.normal(size=(3, 100))
    assert caught_in(ball.bcorsis, x, y) == []
    assert caught_in(ball.bcorsis, np.c_[x, y], z, d=1) == [exceptions.UnusedInputWarning]
    assert energy.pdcor_test(z + x, z - x, z, R=199, seed=1).p_value > 0.9
    assert caught_in(energy.pdcor_test, z + x, z - x, z, R=199, seed=1) == []
