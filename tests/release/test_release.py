"""Today's code keeps what each release promised. promises.py recorded the folders beside this."""

import dataclasses
import json
import pickle
from pathlib import Path

import numpy as np
import promises
import pytest
from numpy.testing import assert_allclose

import ball_py as ball

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/signatures.json"))
# Defaults that were wrong. R's set.seed keeps the sampler that was last chosen. The others showed a
# value that did something else when it was passed.
CORRECTED = {("sample_kind", "'Rejection'"), ("ties", "'strict'"), ("R", "0"), ("R", "999")}
# A screen's default method now follows its covariates, and without any is what it was.
CORRECTED |= {("method", "'permutation'"), ("method", "'spectral'")}
# With strata, the null that SNPs shared was invalid. Their statistics and refined p-values stand.
CORRECTED_FROM = {"bd_gwas_test, strata": 12, "bd_gwas_test, matched, strata": 12}
# The adjusted tests lost their level on many designs. Their pickles open, but a new call differs.
CORRECTED_FIELDS = {
    "HTest, adjusted": ("statistic", "estimate", "p_value", "replicates", "null_distribution"),
    "DiscoModel": ("statistic", "p_value", "null_distribution"),
}

# Newer releases may warn where older ones did not.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def recorded(table):
    return [
        pytest.param(release, name, value, id=f"{release.name}-{name}")
        for release in RELEASES
        if (release / f"{table}.json").exists()
        for name, value in json.loads((release / f"{table}.json").read_text("utf-8")).items()
    ]


def same(got, expected):
    """Routes and instruction sets differ in their last bits."""
    assert_allclose(got, expected, rtol=1e-11, atol=1e-14)


class Unpickler(pickle.Unpickler):
    def find_class(self, module, name):
        if np.__version__ < "2":  # the oldest that we support cannot read NumPy 2's own names
            module = module.replace("numpy._core", "numpy.core")
        return super().find_class(module, name)


def load(release):
    with open(release / "results.pickle", "rb") as file:
        return Unpickler(file).load()


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_old_calls_still_bind(release):
    today = promises.signatures()
    for name, before in json.loads((release / "signatures.json").read_text("utf-8")).items():
        if name.startswith("energy_py.NamedMatrix.") and name not in today and np.__version__ < "2":
            continue  # it inherits these from NumPy 2
        assert name in today
        now = {parameter[0]: parameter for parameter in today[name]}
        for place, (parameter, kind, default) in enumerate(before):
            assert now[parameter][1] == kind, (name, parameter)
            assert kind == "KEYWORD_ONLY" or today[name][place][0] == parameter, (name, parameter)
            is_corrected = (parameter, default) in CORRECTED
            assert default in (None, now[parameter][2]) or is_corrected, (name, parameter)
        added = now.keys() - {parameter[0] for parameter in before} - {"self"}
        assert all(now[parameter][2] is not None for parameter in added), (name, added)


@pytest.mark.parametrize(("release", "option", "choices"), recorded("prefixes"))
def test_old_prefixes_choose_the_same(release, option, choices):
    call = promises.OPTIONS[option][0]
    for choice, (shortest, values) in choices.items():
        for length in range(len(shortest), len(choice) + 1):
            same(promises.figures(call(choice[:length])), values)


@pytest.mark.parametrize(("release", "name", "values"), recorded("seeded"))
def test_a_seed_keeps_its_results(release, name, values, instruction_set):
    same(promises.figures(promises.SEEDED[name]()), values[: CORRECTED_FROM.get(name)])


@pytest.mark.parametrize(("release", "name", "values"), recorded("approximate"))
def test_spectral_p_values_stay_within_one_percent(release, name, values, instruction_set):
    assert_allclose(promises.figures(promises.APPROXIMATE[name]()), values, rtol=0.01)


def assert_holds(got, expected, compare):
    """Fields may be added, but none lost or changed."""
    if isinstance(expected, dict):
        for name, value in expected.items():
            assert_holds(got[name], value, compare)
    else:
        compare(got, expected)


def identical(got, expected):
    assert json.dumps(got) == json.dumps(expected)


def alike(got, expected):
    if isinstance(expected, list) and expected and isinstance(expected[0], list):
        for got_row, expected_row in zip(got, expected, strict=True):  # rows may differ in length
            alike(got_row, expected_row)
        return
    (same if np.asarray(expected).dtype.kind == "f" else identical)(got, expected)


@pytest.mark.parametrize(("release", "name", "contents"), recorded("results"))
def test_old_pickles_open_whole(release, name, contents):
    stored, fresh = load(release)[name], promises.STORED[name]()
    assert type(stored) is type(fresh)
    assert_holds(promises.contents(stored), contents, identical)
    if name in CORRECTED_FIELDS:
        fields = {field: getattr(stored, field) for field in CORRECTED_FIELDS[name]}
        fresh = dataclasses.replace(fresh, **fields)
    if getattr(stored, "n", 0) is None:  # some results did not count their rows
        fresh = dataclasses.replace(fresh, n=None)
    assert_holds(promises.contents(fresh), contents, alike)
    assert_holds(promises.contents(pickle.loads(pickle.dumps(stored))), contents, identical)
    if getattr(stored, "energy_distance_U", 0) is None:  # from before there were unbiased ones
        fresh = dataclasses.replace(fresh, energy_distance_U=None)
    if name != "ScreeningInfo":  # whose columns had no names
        assert repr(stored) == repr(fresh)
    if hasattr(stored, "to_frame"):
        assert stored.to_frame().shape == fresh.to_frame().shape
    if name != "a data set":
        assert json.loads(stored.to_json()).keys() == json.loads(fresh.to_json()).keys()


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_stored_screening_still_skips_the_screening(release):
    screening = load(release)["GwasScreening"]
    assert isinstance(screening, ball.GwasScreening)
    resumed = promises.quiet_gwas(alpha=0.5, screening_result=screening)
    same(resumed.p_value, load(release)["GwasTest"].p_value)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_every_released_class_is_stored(release):
    classes = {type(value).__name__ for value in load(release).values()}
    names = json.loads((release / "signatures.json").read_text("utf-8"))
    assert {name.split(".")[-2] for name in names if name.endswith(".to_dict")} <= classes
