"""What bd_gwas_test adds to R's."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import ball_py as ball
from energy_py._runtime import tasks


def test_gwas_refines_within_strata(rng):
    block = np.arange(60) % 2
    snp = np.c_[block + (rng.random(60) < 0.2), rng.integers(3, size=60)]
    plain, stratified = (
        ball.bd_gwas_test(5 * block, snp, strata=strata, verbose=False) for strata in (None, block)
    )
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


@pytest.mark.filterwarnings("ignore:9 permutations are too few")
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
