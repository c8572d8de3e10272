"""Every public test and screen, through one table of designs and warnings.

The functions are found by their signatures, and called by the names of their parameters, so a new
one is held to the table without being listed.
"""

import contextlib
import inspect
import re
import warnings
from functools import partial

import numpy as np
import pytest
from scipy import stats

import ball_py as ball
import energy_py as energy
from energy_py import InferenceWarning

COUNTS = ("R", "num_permutations")
MODULES = [energy, ball, energy.ecp, energy.large]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
}

pytestmark = pytest.mark.filterwarnings("ignore:.*is deprecated")


def parameters(name):
    return inspect.signature(PUBLIC[name]).parameters


def taking(*wanted):
    """Run on each function that draws replicates and has these parameters."""
    drawing = [name for name in PUBLIC if parameters(name).keys() & COUNTS]
    return pytest.mark.parametrize("name", [n for n in drawing if {*wanted} <= {*parameters(n)}])


def call(name, values, groups, **options):
    """The test of whether `values` differ between two `groups`, or else of their law."""
    known = parameters(name)
    offered = {
        "x": values,
        "X": values,
        "y": groups,
        "z": np.ones(len(values)),
        "groups": groups,
        "factors": groups,
        "snp": groups,
        "formula": "group",
        "dist": stats.norm(),
        "seed": 1,
        "verbose": False,
        "min_size": 5,
    }
    if "max_lag" in known:  # these rows are no series, and would rightly be doubted as one
        order = np.random.default_rng(1).permutation(len(values))
        offered |= {"x": values[order], "y": groups[order], "max_lag": 0}
    if "num_permutations" in known:
        del offered["formula"]
    elif "formula" in known:
        offered["data"] = {"group": groups}
    if "groups" in known:
        del offered["y"]
    if "strata" in known and not known.keys() & {"y", "groups", "factors", "snp"}:
        offered["x"] = np.column_stack([values, groups])
    if name.endswith(("dcor_classif", "dcor_regression")):
        offered["method"] = "adaptive"
    if "num_permutations" in known and "R" in options:
        options["num_permutations"] = options.pop("R")
    arguments = {key: value for key, value in offered.items() if key in known}
    return PUBLIC[name](**arguments | options)


def least_p(result):
    if isinstance(result, tuple):
        return np.min(result[1])
    return np.min(result.p_value if "p_value" in result else result.p_values)


def far_apart(groups):
    """Distinct counts, so that they suit the tests of fit too."""
    scatter = np.random.default_rng(1).permutation(len(groups))
    return scatter + 100 * len(groups) * groups


@contextlib.contextmanager
def warns_once(pattern):
    """From the caller's own line."""
    with pytest.warns(InferenceWarning) as caught:
        yield
    ours = [warning for warning in caught if issubclass(warning.category, InferenceWarning)]
    assert [warning.filename for warning in ours] == [__file__]
    with pytest.warns(InferenceWarning, match=pattern):
        warnings.warn(ours[0].message, stacklevel=1)


ROWS = np.arange(60)
HALVES = ROWS // 30
UNEQUAL = np.repeat(np.arange(8), np.arange(2, 10))
# The groups, the design, and the warning that they deserve.
DESIGNS = {
    "plenty of rows": (HALVES, {}, None),
    "three against three": (ROWS[:6] // 3, {}, "only 10 distinct.*more rows"),
    "four against four": (ROWS[:8] // 4, {}, None),
    "six pairs": (ROWS[:12] % 2, {"strata": ROWS[:12] // 2}, None),
    "five pairs": (ROWS[:10] % 2, {"strata": ROWS[:10] // 2}, "only 16 distinct.*more strata"),
    "subjects as strata": (HALVES, {"strata": ROWS // 5}, "no other arrangement.*as clusters="),
    "twelve clusters": (HALVES, {"clusters": ROWS // 5}, None),
    "six clusters": (HALVES, {"clusters": ROWS // 10}, "only 10 distinct.*more clusters"),
    "a group to a stratum": (
        HALVES,
        {"clusters": ROWS // 5, "strata": HALVES},
        "no other arrangement.*leave out strata",
    ),
}


def test_the_tests_are_found():
    found = taking("strata").args[1]
    assert {"energy_py.dcov_test", "energy_py.dcor_classif", "ball_py.bd_gwas_test"} <= {*found}


@taking("strata")
@pytest.mark.parametrize("design", DESIGNS)
def test_a_design_reaches_the_level_or_says_why_not(name, design):
    groups, sampling, complaint = DESIGNS[design]
    options = {"ties": "conservative"} if "ties" in parameters(name) else {}
    with warns_once(complaint) if complaint else contextlib.nullcontext():
        result = call(name, far_apart(groups), groups, R=4999, **sampling, **options)
    # The floors are 1 / 16 or more, and 1 / 32 or less. A test that stops early is off by a fifth.
    assert (least_p(result) > 0.045) == bool(complaint)


@taking("clusters")
@pytest.mark.parametrize("design", [key for key in DESIGNS if "strata" not in DESIGNS[key][1]])
def test_an_approximate_test_is_held_to_that_too(name, design):
    """It may also doubt a small design in which it happens to find the effect."""
    groups, sampling, _ = DESIGNS[design]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InferenceWarning)
        result = call(name, far_apart(groups), groups, R=999, **sampling)
    assert caught or least_p(result) <= 0.05
    assert not caught or design not in ("plenty of rows", "twelve clusters")


@taking("strata")
@pytest.mark.parametrize("gaps", [False, True])
def test_clusters_of_unequal_sizes_move_or_say_why_not(name, gaps):
    clusters, options = UNEQUAL, {}
    values = far_apart(clusters % 2).astype(float)
    if gaps and "nan_policy" in parameters(name):
        clusters, options = np.arange(72) // 9, {"nan_policy": "omit"}
        values = np.where(np.arange(72) % 9 < clusters + 2, far_apart(clusters % 2), np.nan)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InferenceWarning)
        result = call(name, values, clusters % 2, R=999, clusters=clusters, **options)
    said = ["Only clusters of the same size" in str(warning.message) for warning in caught]
    assert said == ([True] if least_p(result) > 0.05 else [])


@taking()
def test_too_few_replicates(name):
    with warns_once(r"too few for any .*(R=19|num_permutations=(19|20)) or more"):
        call(name, far_apart(HALVES), HALVES, R=9)


@taking()
def test_enough_replicates(name):
    assert least_p(call(name, far_apart(HALVES), HALVES, R=99)) <= 0.01


@taking("R")
def test_leaving_out_the_replicates(name):
    """It is a warning if there is then no p-value."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(name, far_apart(HALVES), HALVES)
    said = [w.filename for w in caught if "replicates, was not given" in str(w.message)]
    lacks_p_value = not isinstance(result, float) and np.isnan(least_p(result))
    assert said == [__file__] * int(lacks_p_value)
    if lacks_p_value:
        assert result == call(name, far_apart(HALVES), HALVES, R=0)


@taking("method")
def test_replicates_are_never_ignored_in_silence(name):
    """Each method either uses them, so that their number shows, or says that it does not."""
    choices = re.search(r"^ *method : \{(.*)\}", PUBLIC[name].__doc__, re.MULTILINE)[1]
    rows = np.arange(400)
    for method in set(re.findall(r'"(\w+)"', choices)) - {"auto"}:
        study = partial(call, name, np.sin(rows**2) + rows % 2, rows % 2, method=method)
        if method in ("spectral", "chisq", "limit", "ranks"):
            with warns_once(f'=199 is ignored, as method="{method}"'):
                study(R=199)
        else:
            assert least_p(study(R=199)) in (0, 1 / 200)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_default_is_a_value_that_the_caller_could_pass(name):
    plain = (type(None), bool, int, float, str, tuple, type)
    for parameter in parameters(name).values():
        assert type(parameter.default) in plain, parameter


@taking("ties")
@pytest.mark.parametrize("sampling", [{}, {"strata": ROWS[:12] // 2}])
@pytest.mark.filterwarnings("ignore::energy_py.exceptions.TiesWarning")
def test_the_rule_for_ties(name, sampling):
    groups = ROWS[:12] % 2

    def p_value(**rule):
        return least_p(call(name, far_apart(groups), groups, R=999, **sampling, **rule))

    usual = {"eqdist_etest": "R", "dcov_test": "conservative", "dcor_test": "conservative"}
    meant = "conservative" if sampling else usual.get(name.rpartition(".")[2], "strict")
    assert p_value() == p_value(ties=parameters(name)["ties"].default) == p_value(ties=meant)


@taking("adjust")
@pytest.mark.parametrize("adjust", ["holm", "hochberg", "hommel", "bonferroni", "BH", "BY", "h"])
def test_screens_adjust_as_p_adjust_does(rng, name, adjust):
    groups = ROWS % 4
    values = rng.normal(size=(60, 5)) + groups[:, None] / 3
    result = call(name, values, groups, adjust=adjust)
    method = "holm" if adjust == "h" else adjust
    assert result.adjust == method
    np.testing.assert_array_equal(result.p_adjusted, energy.p_adjust(result.p_value, method))


@pytest.mark.filterwarnings("ignore::energy_py.InferenceWarning")
@pytest.mark.parametrize("name", [n for n in PUBLIC if "test" in n or "disco" in n])
def test_a_result_counts_its_rows(name):
    options = {"R": 19} if "R" in parameters(name) else {}
    result = call(name, far_apart(HALVES), HALVES, **options)
    assert np.all(result.n == 60)


def test_groups_too_small_for_the_adjustment(rng):
    groups = np.arange(30) // 5
    with warns_once("at most 126, for 15 of 15 comparisons"):
        result = energy.pairwise_etest(far_apart(groups), groups, R=99999, seed=1)
    assert result.p_adjusted.min() == pytest.approx(15 / 126, rel=0.1)
    energy.pairwise_etest(far_apart(groups), groups, adjust="BH", seed=1)


def test_rows_too_few_for_the_columns(rng):
    table, y = rng.normal(size=(6, 60)), rng.normal(size=6)
    with warns_once("at most 720, for 1770 of 1770 pairs"):
        energy.dcor_matrix_test(table, method="adaptive", R=99999, seed=1)
    with warns_once("at most 720, for 60 of 60 pairs"):
        energy.dcor_matrix_test(table, y, R=9999, seed=1)
    with warns_once("at most 720, for 60 of 60 columns"):
        energy.dcor_regression(table, y, method="adaptive", seed=1)


def test_a_screen_names_the_columns_that_cannot_move(rng):
    table = {"a": rng.normal(size=60), "age": ROWS // 5, "b": rng.normal(size=60)}
    with warns_once("no other arrangement of column age, so"):
        energy.dcor_matrix_test(table, strata=ROWS // 5, seed=1)


@pytest.mark.parametrize(("y", "summary"), [(ROWS, "1 pairs"), (None, "3 pairs")])
def test_a_screen_without_replicates_lists_its_pairs(y, summary):
    x = np.column_stack([ROWS, HALVES, ROWS % 7]) if y is None else ROWS % 7
    assert f"{summary}, not tested" in repr(energy.dcor_matrix_test(x, y, R=0))
