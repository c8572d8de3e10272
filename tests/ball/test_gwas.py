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


def test_genotypes_are_not_copied_as_floats(rng, monkeypatch):
    monkeypatch.setattr(tasks, "TASK_CYCLES", 1e7)
    snp = rng.integers(3, size=(100, 10_000), dtype=np.int8)
    tracemalloc.start()
    ball.bd_gwas_test(rng.normal(size=100), snp, num_permutations=9, verbose=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * snp.nbytes
