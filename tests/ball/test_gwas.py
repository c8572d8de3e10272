"""What bd_gwas_test adds to R's."""

import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import ball_py as ball
from energy_py._runtime import tasks


def test_gwas_refines_within_strata(rng):
    block = np.arange(60) % 2
    snp = np.c_[block + (rng.random(60) < 0.2), rng.integers(3, size=60)]
    plain = ball.bd_gwas_test(5 * block, snp, verbose=False)
    with pytest.warns(ball.InferenceWarning, match="no other arrangement of x"):
        stratified = ball.bd_gwas_test(5 * block, snp, strata=block, verbose=False)
    assert (plain.p_value[0], stratified.p_value[0]) == (1 / 201, 1)


def test_gwas_reuses_its_screening(rng, capsys):
    snp = rng.integers(3, size=(50, 6))
    x = rng.normal(size=50) + 2 * snp[:, 4]
    first = ball.bd_gwas_test(x, snp, refine=False, verbose=False)
    assert capsys.readouterr().out == ""
    again = ball.bd_gwas_test(x, snp, screening_result=first.screening_result)
    assert capsys.readouterr().out.startswith("Refined SNP 4")
    assert again == ball.bd_gwas_test(x, snp, verbose=False)
    with pytest.raises(ValueError, match="screening_result comes from other data"):
        ball.bd_gwas_test(x[::-1], snp, screening_result=first.screening_result)
    snp[:, -1] = snp[::-1, -1]
    with pytest.raises(ValueError, match="screening_result comes from other data"):
        ball.bd_gwas_test(x, snp, screening_result=first.screening_result)


def test_gwas_says_how_many_subjects_are_left(rng):
    snp = rng.choice(["AA", "AG", "GG"], size=(30, 4))
    frame = pd.DataFrame(snp).mask(np.eye(30, 4, dtype=bool))
    x = rng.normal(size=30)
    with pytest.warns(UserWarning, match="only 26 of 30 subjects are complete"):
        result = ball.bd_gwas_test(x, frame, verbose=False, nan_policy="omit")
    codes = np.char.count(snp, "G")
    assert result == ball.bd_gwas_test(x[4:], codes[4:], verbose=False)


@pytest.mark.filterwarnings("ignore::energy_py.exceptions.ReplicatesWarning")
def test_genotypes_are_not_copied_as_floats(rng, monkeypatch):
    monkeypatch.setattr(tasks, "TASK_CYCLES", 1e7)
    snp = rng.integers(3, size=(100, 10_000), dtype=np.int8)
    tracemalloc.start()
    ball.bd_gwas_test(rng.normal(size=100), snp, num_permutations=9, verbose=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * snp.nbytes


def with_sizes(rng, sizes, count):
    return np.array([rng.permutation(np.repeat(range(len(sizes)), sizes)) for _ in range(count)]).T


def test_a_rare_genotype_needs_a_matched_null(rng):
    x, common = rng.normal(size=100), with_sizes(rng, [25, 50, 25], 200)
    snp = pd.DataFrame(np.c_[common, with_sizes(rng, [92, 7, 1], 50)]).add_prefix("rs")
    options = {"refine": False, "num_permutations": 999, "alpha": 0.01, "verbose": False}
    ball.bd_gwas_test(x, common, **options)
    with pytest.warns(UserWarning, match=r"50 of 250 SNPs .* 'rs200' with \[1, 7, 92\].*matched"):
        shared = ball.bd_gwas_test(x, snp, **options)
    matched = ball.bd_gwas_test(x, snp, "matched", **options)
    assert (shared.p_value[200:] <= 0.05).sum() > 40
    assert (matched.p_value[200:] <= 0.05).sum() < 8
    assert (matched.statistic == shared.statistic).all()
    assert matched.names == matched.screening_result.names == list(snp.columns)
    assert (
        ball.bd_gwas_test(x, snp, screening_result=matched.screening_result, **options) == matched
    )
    with pytest.raises(ValueError, match="was not made with"):
        ball.bd_gwas_test(x, snp, "matched", screening_result=shared.screening_result, **options)


def test_a_matched_null_grows_until_it_resolves_its_snps(rng):
    snp = np.c_[with_sizes(rng, [20, 20], 1), with_sizes(rng, [4, 36], 1)]
    x = rng.normal(size=40) + 9 * snp[:, 0]
    result = ball.bd_gwas_test(x, snp, "matched", False, 9999, verbose=False)
    assert result.p_value[0] == 1e-4
    assert result.p_value[1] * 2001 == pytest.approx(round(result.p_value[1] * 2001))
    assert result.permuted_statistic.shape == (2000, 2)


def test_a_snp_with_one_genotype(rng):
    snp = pd.DataFrame({"rs1": np.ones(60), "rs2": np.arange(60) % 3})
    x = rng.normal(size=60) + 3 * snp.rs2
    with pytest.raises(ValueError, match=r"column 'rs1' has 1; .*matched"):
        ball.bd_gwas_test(x, snp)
    result = ball.bd_gwas_test(x, snp, "matched", verbose=False)
    assert np.isnan([result.statistic[0], result.p_value[0]]).all()
    assert result.refined_snp.tolist() == [1]
    again = ball.bd_gwas_test(x, snp, screening_result=result.screening_result, verbose=False)
    assert again == result
    assert np.isnan(ball.bd_gwas_test(x, snp.rs1, "matched", verbose=False).p_value).all()


def test_too_few_permutations_for_alpha(rng):
    snp = with_sizes(rng, [20, 20], 5)
    with pytest.warns(UserWarning, match="99 permutations are too few .* num_permutations=100 "):
        ball.bd_gwas_test(9 * snp[:, 0], snp, num_permutations=99, verbose=False)
    assert 0 in ball.bd_gwas_test(9 * snp[:, 0], snp, "p", True, 100, verbose=False).refined_snp


def test_a_reused_screening_is_judged_by_its_own_permutations(rng):
    x, snp = rng.normal(size=90), rng.permuted(np.arange(540).reshape(6, 90) % 3, axis=1).T
    options = {"verbose": False, "num_permutations": 20}
    with pytest.warns(UserWarning, match="20 permutations are too few .* or more$"):
        few = ball.bd_gwas_test(x, snp, **options).screening_result
    with pytest.warns(UserWarning, match="20 permutations .* without that screening_result"):
        ball.bd_gwas_test(x, snp, screening_result=few, verbose=False)
    many = ball.bd_gwas_test(x, snp, verbose=False).screening_result
    reused = ball.bd_gwas_test(x, snp, screening_result=many, refine=False, **options)
    assert reused.p_value.tolist() == many.p_value.tolist()


def quiet(x, snp, method="matched", **options):
    options = {"num_permutations": 999, "alpha": 0.01, "verbose": False} | options
    return ball.bd_gwas_test(x, snp, method, **options)


def by_definition(x, calls):
    groups = [x[calls == g] for g in np.unique(calls[~np.isnan(calls)])]
    pairs = itertools.combinations(groups, 2)
    return sum(len(a) * len(b) / (len(a) + len(b)) * ball.bd(a, b) for a, b in pairs)


@pytest.mark.parametrize("code", [-1, -9, -127, 3, 9, 127])
@pytest.mark.parametrize("form", [np.int8, np.float64, pd.DataFrame])
def test_a_code_for_missing_calls(rng, code, form):
    snp = np.where(rng.random((200, 3)) < 0.03, code, rng.binomial(2, 0.3, (200, 3)))
    with pytest.warns(ball.DataWarning, match=f"snp holds {code} beside .*per_snp"):
        quiet(rng.normal(size=200), form(snp))


def test_minus_one_beside_a_rare_allele(rng):
    snp = np.repeat([-1, 0, 1], [4, 180, 16])
    with pytest.warns(ball.DataWarning, match="snp holds -1 "):
        quiet(rng.normal(size=200), snp)


@pytest.mark.parametrize("codes", [[-1, 0, 1], [1, 2, 3], [11, 12, 22], [0, 2], range(5), [5, 10]])
def test_usual_codes_are_quiet(rng, codes):
    x, snp = rng.normal(size=90), rng.choice(codes, (90, 3))
    quiet(x, snp)
    quiet(x, pd.DataFrame(rng.integers(-1, 3, (90, 2))).astype("category"))


@pytest.mark.parametrize(
    "form", [np.asarray, pd.DataFrame, lambda a: a[:, 0], lambda a: a.tolist()]
)
def test_genotypes_as_text(rng, form):
    x, counts = rng.normal(size=90), rng.integers(3, size=(90, 2))
    calls = np.array(["0/0", "0/1", "1/1"])[counts]
    assert quiet(x, form(calls)).statistic[0] == quiet(x, counts).statistic[0]
    for stray, cause in [("./.", "holds './.'"), ("--", "holds '--'"), ("1/0", "'0/1' and '1/0'")]:
        calls[:4] = stray
        with pytest.warns(ball.DataWarning, match=cause):
            quiet(x, form(calls))


@pytest.mark.parametrize("phenotype", ["column", "columns", "dist", "cases"])
@pytest.mark.parametrize("method", ["permute", "matched"])
def test_each_snp_on_the_subjects_called_for_it(rng, phenotype, method):
    snp = with_sizes(rng, [20, 30, 30], 8).astype(float)
    x = rng.normal(size=(80, 1 if phenotype in ("column", "cases") else 2)) + 3 * snp[:, :1]
    x = 1.0 * (x > 3) if phenotype == "cases" else x
    snp[:, :6][rng.random((80, 6)) < 0.2] = np.nan
    snp[:, 4], snp[snp[:, 5] > 0, 5] = np.nan, np.nan
    given = ball.dist(x) if phenotype == "dist" else x
    result = quiet(given, snp, method, nan_policy="per_snp")
    tested = [0, 1, 2, 3, 6, 7]
    assert_allclose(result.statistic[tested], [by_definition(x, snp[:, k]) for k in tested])
    assert np.isnan([result.statistic[4:6], result.p_value[4:6]]).all()
    assert (result.p_value[0], result.refined_snp[0]) == (0.001, 0)
    masked = np.ma.array(np.nan_to_num(snp, nan=-9).astype(np.int8), mask=np.isnan(snp))
    again = quiet(given, masked, method, nan_policy="per", screening_result=result.screening_result)
    assert again == result
    with pytest.raises(ValueError, match="missing value .*per_snp"):
        quiet(given, snp, method)


def test_few_cases(rng):
    x, snp = np.arange(100) < 1, rng.binomial(2, rng.uniform(0.05, 0.5, 600), (100, 600))
    with pytest.warns(ball.InferenceWarning, match="at most 100, for 600 of 600 SNPs"):
        result = quiet(x, snp)
    # The lone case can have any genotype, so no p-value is far below the share of its own.
    shares = (snp == snp[0]).mean(axis=0)
    assert (result.p_value > 0.4 * shares).all()
    with pytest.warns(ball.InferenceWarning, match="few cases.*matched"):
        quiet(np.arange(100) < 3, snp[:, :5], "permute")


def test_a_named_array(rng):
    x, snp = rng.normal(size=60), rng.integers(3, size=(60, 4))
    assert quiet(x, xr.DataArray(snp, name="genotype")) == quiet(x, snp)
    assert quiet(x, xr.DataArray(snp[:, 0], name="rs1")).names == ["rs1"]


def two_sites(rng, count):
    """The phenotype and the allele frequencies both differ by site, and nothing else matters."""
    site = np.arange(200) % 2
    frequency = np.where(site, 0.45, 0.30)[:, None]
    return 2 * site + rng.normal(size=200), rng.binomial(2, frequency, (200, count)), site


@pytest.mark.parametrize("method", ["permute", "matched"])
@pytest.mark.parametrize("refine", [True, False])
def test_strata_keep_the_level_when_alleles_differ_by_site(rng, method, refine):
    x, snp, site = two_sites(rng, 400)
    result = quiet(x, snp, method, strata=site, refine=refine)
    assert 0.02 < (result.p_value <= 0.05).mean() < 0.08


def test_a_screening_is_reused_only_with_the_same_strata(rng, capsys):
    x, snp, site = two_sites(rng, 5)
    plain = quiet(x, snp)
    within = quiet(x, snp, strata=site)
    assert quiet(x, snp, strata=site, screening_result=plain.screening_result) == within
    assert quiet(x, snp, screening_result=within.screening_result) == plain
    quiet(x, snp, strata=site, screening_result=within.screening_result, verbose=True)
    assert "Screening" not in capsys.readouterr().out
