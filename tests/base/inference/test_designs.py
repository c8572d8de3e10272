"""Strata and clusters, in every test that takes them."""

import inspect
import itertools

import numpy as np
import pandas as pd
import pytest
from routes import close

import ball_py as ball
import energy_py as energy
from energy_py import InferenceWarning
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.random.permutations import Permutations
from energy_py._base.random.stream import Stream
from energy_py._groups.nulls import relabelling

ONE = {"R": 99, "seed": 1}
UNADJUSTED = ONE | {"adjust": "none"}
# Each takes a measurement and a second variable or, for the tests of groups, two labels.
OF_GROUPS = {
    "eqdist_etest": lambda x, g, **k: energy.eqdist_etest(x, groups=g, **ONE | k),
    "discoF": lambda x, g, **k: energy.eqdist_etest(x, method="discoF", groups=g, **ONE | k),
    "disco": lambda x, g, **k: energy.disco(x, g, **ONE | k),
    "disco_between": lambda x, g, **k: energy.disco_between(x, g, **ONE | k),
    "pairwise_etest": lambda x, g, **k: energy.pairwise_etest(x, g, **UNADJUSTED | k),
}
OTHERS = {
    "dcov_test": lambda x, y, **k: energy.dcov_test(x, y, **ONE | k),
    "dcor_test": lambda x, y, **k: energy.dcor_test(x, y, **ONE | k),
    "pdcor_test": lambda x, y, **k: energy.pdcor_test(y, x, np.ones(len(x)), **ONE | k),
    "pdcov_test": lambda x, y, **k: energy.pdcov_test(y, x, np.ones(len(x)), **ONE | k),
    "mvI_test": lambda x, y, **k: energy.mvI_test(x, y, **ONE | k),
    "indep_test": lambda x, y, **k: energy.indep_test(x, y, "mvI", **ONE | k),
    "mutualIndep_test": lambda x, y, **k: energy.mutualIndep_test(np.c_[x, y], **ONE | k),
    "dcor_matrix_test": lambda x, y, **k: energy.dcor_matrix_test(x, y, **UNADJUSTED | k),
    "bd_test": lambda x, g, R=99, **k: ball.bd_test(x, None, R, groups=g, **k),
    "bcov_test": lambda x, y, R=99, **k: ball.bcov_test(x, y, R, **k),
    "bd_gwas_test": lambda x, g, R=99, **k: ball.bd_gwas_test(
        x, g, num_permutations=R, alpha=1, verbose=False, **k
    ),
}
EVERY = OF_GROUPS | OTHERS
every_test = pytest.mark.parametrize("name", EVERY)


def p_of(result):
    return np.ravel(result.p_value)[0]


def test_clusters_are_taken_wherever_strata_are():
    for package in energy, ball:
        for member in map(package.__dict__.get, package.__all__):
            names = inspect.signature(member).parameters if inspect.isfunction(member) else ()
            assert "clusters" in names or "strata" not in names


@every_test
def test_clusters_of_one_row_change_nothing(rng, name):
    x, g = rng.normal(size=40), np.arange(40) // 20
    plain, clustered = EVERY[name](x, g), EVERY[name](x, g, clusters=rng.permutation(40))
    close(clustered.statistic, plain.statistic)
    assert p_of(clustered) == p_of(plain) or name == "bd_gwas_test"  # whose screening differs


@every_test
def test_the_exact_p_value_of_pairs(rng, name):
    x, g, pair = rng.normal(size=16), np.arange(16) // 8, np.arange(16) % 8
    result = EVERY[name](x + 50 * g, g, strata=pair, R=9999)
    assert p_of(result) == pytest.approx(2 / 256, rel=0.3)


@every_test
def test_the_exact_p_value_of_clusters(rng, name):
    subject = rng.permutation(40) // 5
    g = subject // 4
    result = EVERY[name](rng.normal(size=40) + 50 * g, g, clusters=subject, R=9999)
    assert p_of(result) == pytest.approx(2 / 70, rel=0.2)


def test_strict_ties_can_still_be_asked_for(rng):
    x = rng.normal(size=16) + 50 * (np.arange(16) // 8)
    with pytest.warns(InferenceWarning, match="replicates tie"):
        result = energy.eqdist_etest(x, [8, 8], R=999, strata=np.arange(16) % 8, ties="strict")
    assert result.p_value == 0.001


@every_test
def test_too_few_arrangements(rng, name):
    x, subject = rng.normal(size=30), np.arange(30) // 5
    with pytest.warns(InferenceWarning, match="arrangement.*pass them as clusters="):
        assert p_of(EVERY[name](x, subject // 3, strata=subject)) == 1
    if name != "dcor_matrix_test":  # which goes by the design, and by columns that cannot move
        with pytest.warns(InferenceWarning, match="(only|at most) 10\\b.*more clusters"):
            EVERY[name](x, subject // 3, clusters=subject)
        with pytest.warns(InferenceWarning, match="(only|at most) 16\\b.*more strata"):
            EVERY[name](x[:10], np.arange(10) % 2, strata=np.arange(10) // 2)
    EVERY[name](x[:12], np.arange(12) % 2, strata=np.arange(12) // 2)


@pytest.mark.parametrize("name", OTHERS)
def test_clusters_that_all_differ_in_size_cannot_trade_places(rng, name):
    subject = np.repeat(np.arange(8), np.arange(2, 10))
    with pytest.warns(InferenceWarning, match="Only clusters of the same size"):
        assert p_of(OTHERS[name](rng.normal(size=44), subject % 2, clusters=subject)) == 1


@every_test
def test_several_columns_of_labels(rng, name):
    x, subject = rng.normal(size=72), rng.permutation(72) // 3
    site, day, g = subject // 12, subject // 6 % 2, subject % 2
    expected = EVERY[name](x, g, strata=2 * site + day, clusters=subject)
    frame = pd.DataFrame({"site": np.array(["a", "b"])[site], "day": day})
    for strata in (
        frame,
        dict(frame),
        [frame.site, day],
        np.c_[site, day],
        list(zip(site, day, strict=True)),
    ):
        assert EVERY[name](x, g, strata=strata, clusters=[site, day, -(subject % 6)]) == expected


@every_test
def test_a_missing_cluster_drops_its_row(rng, name):
    x, subject = rng.normal(size=61), np.r_[np.arange(60) // 3, np.nan]
    g = np.nan_to_num(subject) % 2
    with pytest.raises(ValueError, match="clusters has a missing value .* row 60"):
        EVERY[name](x, g, clusters=subject)
    omitted = EVERY[name](x, g, clusters=subject, nan_policy="omit")
    assert p_of(omitted) == p_of(EVERY[name](x[:60], g[:60], clusters=subject[:60]))


@every_test
def test_a_cluster_lies_in_one_stratum(rng, name):
    x, rows = rng.normal(size=24), np.arange(24)
    with pytest.raises(ValueError, match="cluster 0 has rows in several. .* both columns"):
        EVERY[name](x, rows % 2, strata=rows // 12, clusters=rows % 6)


@pytest.mark.parametrize("name", OF_GROUPS)
def test_a_cluster_lies_in_one_group(rng, name):
    with pytest.raises(ValueError, match="cluster s0 has rows in several .* strata="):
        OF_GROUPS[name](rng.normal(size=24), np.arange(24) // 12, clusters=["s0", "s1", "s2"] * 8)


def test_whole_clusters_trade_places_within_their_stratum_and_size(rng):
    clusters = rng.permutation(np.repeat(np.arange(12), [2, 2, 2, 3, 3, 5] * 2))
    design = StudyDesign(clusters // 6, clusters)
    members = [np.flatnonzero(clusters == k).tolist() for k in range(12)]
    moves = {
        (k, members.index(permutation[rows].tolist()))
        for permutation in Permutations(Stream(1), len(clusters), "energy", design)(200)
        for k, rows in enumerate(members)
    }
    alike = itertools.product(range(12), repeat=2)
    assert moves == {
        (a, b) for a, b in alike if (a // 6, len(members[a])) == (b // 6, len(members[b]))
    }


@pytest.mark.filterwarnings("ignore::energy_py.exceptions.SmallSampleWarning")
@pytest.mark.parametrize("groups", [[0, 0, 0, 1, 1, 1, 1], [0, 1, 1, 2, 2], [*range(9), 0]])
@pytest.mark.parametrize("form", ["column", "columns", "dist"])
@pytest.mark.parametrize("method", ["original", "discoB"])
@pytest.mark.parametrize("route", ["table", "rows"])
def test_replicates_are_statistics_of_relabelled_clusters(
    rng, groups, form, method, route, monkeypatch, instruction_set, any_tasks
):
    monkeypatch.setattr(relabelling.memory, "can_cache", lambda size: route == "table")
    groups = np.sort(groups).astype(np.int32)
    subject = np.repeat(np.arange(len(groups)), rng.integers(1, 40, len(groups)))
    x = rng.lognormal(size=(len(subject), 1 if form == "column" else 3))
    x = energy.dist(x) if form == "dist" else x
    result = energy.eqdist_etest(
        x, groups=groups[subject], method=method, R=20, seed=1, clusters=subject
    )
    drawn = Permutations(Stream(1), len(groups), "energy" if method == "original" else "sample")(20)
    moved = groups[drawn.argsort() if method == "original" else drawn]
    expected = [energy.eqdist_e(x, groups=g[subject], method=method) for g in (groups, *moved)]
    close(np.r_[result.statistic, result.replicates], expected)


def test_pairs_of_groups_share_one_table(rng):
    subject = rng.permutation(np.repeat(np.arange(24), rng.integers(2, 9, 24)))
    x, g = rng.normal(size=(len(subject), 2)), subject % 3
    found = energy.pairwise_etest(x, g, clusters=subject, seed=1)
    first = energy.eqdist_etest(x[g < 2], groups=g[g < 2], R=999, clusters=subject[g < 2], seed=1)
    close(found.statistic, np.asarray(energy.edist(x, groups=g)))
    assert found.p_value[0] == first.p_value


def test_only_permutations_take_clusters(rng):
    x, blocks = rng.normal(size=40), np.arange(40) // 4
    for call in (
        lambda: energy.dcor_matrix_test(x, x, method="spectral", clusters=blocks),
        lambda: energy.pairwise_etest(x, blocks % 2, method="spectral", clusters=blocks),
        lambda: ball.bcov_test(x, x, method="limit", clusters=blocks),
        lambda: ball.bd_test(x, groups=blocks % 2, method="limit", clusters=blocks),
    ):
        with pytest.raises(ValueError, match='clusters needs method="permutation"'):
            call()
