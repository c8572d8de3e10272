"""Bad arguments get an error that names the argument and the value."""

import inspect

import numpy as np
import pandas as pd
import pytest

import ball_py as ball
import energy_py as energy

x = energy.rnorm(24, seed=1).reshape(12, 2)
y = x[:, 0] ** 2
wide = energy.rnorm(12 * 20, seed=2).reshape(12, 20)
square = energy.calc_dist(x)
lopsided = square + np.triu(square)
frame = pd.DataFrame({"a": y, "b": x[:, 1], "g": list("uv" * 6)})
snp = np.arange(24).reshape(12, 2) % 3

WRONG_TYPES = [
    (lambda: energy.dcor(x, y, "1"), "index must be a number, not '1'"),
    (lambda: energy.dcor(x, 3), "y must be an array of observations, not int"),
    (lambda: energy.eqdist_e(x, [6, 6], "no"), "distance must be True or False"),
    (lambda: energy.options(executor=4), "executor must be"),
    (lambda: energy.rnorm(1, seed="1"), "seed must be an integer, a NumPy Generator or None"),
    (lambda: ball.bd_test(x, x, x), r"put them in a list, as in bd_test\(\[x, y, z"),
    (lambda: ball.bcov_test(x, y, list(y)), r"put them in a list, as in bcov_test"),
    (lambda: energy.eqdist_etest(x, frame.g), "an entry for each of the 12 rows.* use groups="),
    (lambda: energy.dcor(x, y, wide), r"index must be a number, not an array of shape \(12, 20\)$"),
    (lambda: ball.bd_test("a ~ g"), "needs data"),
    (lambda: ball.bcov_test("~ a + g", frame), "g must be numeric, but holds text"),
    (lambda: ball.bd_gwas_test(x, snp, screening_result={}), "screening_result must be"),
]
WRONG_VALUES = [
    (lambda: energy.dcov(x, y, 0), r"index must be in \(0, 2\], not 0"),
    (lambda: energy.dcor(x, y, np.nan), r"index must be in \(0, 2\], not nan"),
    (lambda: energy.dcor(x, y, nan_policy="propagate"), "nan_policy must be one of"),
    (lambda: energy.dcor(x, y, weights=-y), "weights has a negative value"),
    (lambda: energy.dcor(x, y, weights=0 * y), "weights must not be all zero"),
    (lambda: energy.dcor(x, y * np.nan, nan_policy="omit"), "at least 2 complete rows, not 0"),
    (lambda: energy.dcor(x, y * np.inf, nan_policy="omit"), "y has an infinite value"),
    (
        lambda: energy.dcor(energy.Dist([1, np.nan, 2]), y[:3]),
        "x has a missing or infinite distance",
    ),
    (lambda: energy.dcor(energy.as_dist([1, -1, 2]), y[:3]), "x has a negative distance, -1"),
    (lambda: energy.dcov2d(x, y), "x must be one column, not 2"),
    (lambda: energy.dcov2d(y, y, "W"), "type must be one of 'V', 'U', not 'W'"),
    (lambda: energy.dcov_test(x, y, R=-1), "R must be a whole number, at least 0, not -1"),
    (lambda: energy.dcov_test(x, y, R=-0.5), "R must be a whole number, at least 0"),
    (lambda: energy.rt(3, 0), "df must be positive, not 0"),
    (lambda: energy.rt(3, [2, np.nan]), "df must be at least 0, not nan"),
    (lambda: energy.rgamma(3, -1), "shape must be finite and at least 0, not -1"),
    (lambda: energy.rgamma(3, 1, rate=2, scale=2), "give rate or scale, not both"),
    (lambda: energy.rchisq(3, np.inf), "df must be finite"),
    (lambda: energy.rbeta(3, 1, []), "shape2 is empty"),
    (lambda: energy.rbinom(3, 2.5, 0.5), "size must hold whole numbers, not 2.5"),
    (lambda: energy.rbinom(3, 5, [0.5, 1.5]), "prob must be .* at most 1, not 1.5"),
    (lambda: energy.rcauchy(3, 0, -1), "scale must be finite and at least 0"),
    (lambda: energy.sample(3, 1, prob=[1, 2]), "prob has 2 weights, but x has 3"),
    (lambda: energy.sample(3, 3, prob=[1, 0, 2]), "only 2 positive weights, but 3 are needed"),
    (lambda: energy.sample(2, 3, True, [0, 0]), "only 0 positive weights"),
    (lambda: energy.sample(2, 3, True, [1, -1]), "prob must be finite and at least 0"),
    (lambda: energy.mvrnorm(3, [0, 0], np.eye(3)), "Sigma must be 2 x 2"),
    (lambda: energy.mvrnorm(3, [0, 0], [[1, 2], [2, 1]]), "not positive definite"),
    (lambda: energy.mvrnorm(2, [0, 0], np.eye(2), empirical=True), "needs n above the 2 columns"),
    (lambda: energy.rmvnorm(3, sigma=[[2, 0], [1, 2]]), "sigma must be symmetric"),
    (lambda: energy.dcov_test(x, y, R=9, seed=2**31), "seed must be a whole number"),
    (lambda: energy.dcov_test(x, y, R=9, strata=[1, 2]), "x and strata must have the same number"),
    (lambda: energy.eqdist_e(x, [5, 5]), r"sizes \[5, 5\] add up to 10, but x has 12 rows"),
    (lambda: energy.eqdist_etest(x, snp[:, 0]), "an entry for each of the 12 rows.* groups="),
    (lambda: energy.edist(x, [5, 5]), r"12 rows; .* ix=range\(10\)"),
    (lambda: energy.eqdist_e(x, [12]), "sizes must hold two or more positive sizes"),
    (lambda: energy.eqdist_e(x, [13, -1]), "sizes must hold two or more positive sizes"),
    (lambda: energy.eqdist_e(x, [5.5, 6.5]), "sizes must hold whole numbers, but has 5.5"),
    (lambda: energy.eqdist_e(x, [6, 6], True), r"x must be a square.* its shape is \(12, 2\)"),
    (lambda: energy.eqdist_e(lopsided, [6, 6], True), r"symmetric.* but \[\d+, \d+\] is"),
    (lambda: energy.eqdist_e(square + 1, [6, 6], True), r"\[0, 0\] is 1.0, not 0"),
    (lambda: energy.eqdist_e(x, [6, 6], method="disco"), "method must be one of"),
    (lambda: energy.eqdist_etest(x, [6, 6], ties="all"), "ties must be one of"),
    (lambda: energy.edist(x, [6, 6], ix=range(1, 13)), "ix must hold positions from 0 to 11"),
    (lambda: energy.edist(x, [6, 6], alpha=3), r"alpha must be in \(0, 2\], not 3"),
    (lambda: energy.energy_distance(x, y), "same number of columns, not 2 and 1"),
    (lambda: energy.energy_distance(x, x[:1], kind="U"), "needs more than one row in y"),
    (lambda: energy.disco(x, [1] * 12), "factors must have at least 2 levels"),
    (lambda: energy.disco(x, [None, *"ab" * 5, "a"]), "factors has a missing value .* row 0"),
    (lambda: energy.disco_between(x, snp), "one factor, not 2 factors"),
    (lambda: energy.as_dist([1, 2]), r"n \(n - 1\) / 2 values"),
    (lambda: energy.as_dist(lopsided), "m must be a square, symmetric matrix or a lower triangle"),
    (lambda: energy.U_center(lopsided), "Dx must be a square, symmetric matrix"),
    (lambda: energy.U_product(square, square[:5, :5]), "U and V must have the same number"),
    (lambda: energy.dist(x, "m"), "method must be one of"),
    (lambda: energy.energy_hclust(x), "dst must be a square"),
    (lambda: energy.cutree(energy.energy_hclust(square), 13), "k must be .* from 1 to 12, not 13"),
    (lambda: energy.cutree(energy.energy_hclust(square)), "needs k or h"),
    (lambda: energy.kgroups(x, 13), "k must be a whole number, from 1 to 12"),
    (lambda: energy.kgroups(x, 3, cluster=frame.g), "cluster has 2 distinct labels, but k is 3"),
    (lambda: energy.mutualIndep_test(y), "at least 2 columns"),
    (lambda: energy.poisson_e([1, 2.5]), "whole numbers .* has 2.5 in row 1"),
    (lambda: energy.poisson_m([0, 10**9]), "too widely spread"),
    (lambda: energy.rnorm(3, sd=-1), "sd must be finite and at least 0, not -1"),
    (lambda: energy.runif(3, 2, 1), "min must not exceed max"),
    (lambda: energy.sample(3, 4), "size is 4, but x has only 3"),
    (lambda: energy.options(num_threads=-1), "num_threads must be a whole number"),
    (lambda: energy.options(max_memory="lots"), "max_memory must be a number of bytes"),
    (lambda: energy.eqdist_e(x, [[6], [3, 3]]), "sizes must be rectangular"),
    (lambda: energy.sample([[1], [2, 3]]), "x must be rectangular"),
    (lambda: energy.as_dist([1, 2, 3], labels=5), "labels must have an entry for each of the 3"),
    (lambda: energy.disco(x, frame.g, R=0).plot(factor=3), "factor must be .* from 0 to 0, not 3"),
    (
        lambda: energy.disco(x, np.array([frame.g, frame.g])),
        r"a column for each variable.* \(2, 12\)",
    ),
    (lambda: energy.dcov_test(x, y, R=10**400), "R must be finite"),
    (lambda: energy.dcor(x, y, weights=[1e16] + [1] * 11), "weights are too uneven"),
    (lambda: energy.dist(x) + energy.dist(x[:5]), "distances among 5 and 12 points"),
    (lambda: ball.bcorsis(wide, y, category=[[1, 2], [3]]), "category must be rectangular"),
    (lambda: ball.bd_gwas_test(x, pd.DataFrame(snp / 2).convert_dtypes()), "snp must hold whole"),
    (
        lambda: ball.bd_gwas_test(x, snp * np.nan, nan_policy="omit"),
        "snp has a missing value .* and 0 complete rows; .*per_snp",
    ),
    (lambda: ball.bd(x), "x alone must be a list or dict of two or more samples"),
    (lambda: ball.bd(square, square, True), "distances must be those of the pooled samples"),
    (lambda: ball.bd(x, x, size=[4, 20]), "size is .* but the samples have"),
    (lambda: ball.bd(x, x, kbd_type="m"), "kbd_type must be one of"),
    (lambda: ball.bd(x, x, num_threads=-2), "num_threads must be a whole number"),
    (lambda: ball.bd_test("a + b ~ g", frame), "must read response ~ group"),
    (lambda: ball.bd_test("log(a) ~ g", frame), r"names 'log\(a\)', but data has no such"),
    (lambda: ball.bd_test("__import__('os').abort() ~ g", frame), "only column names"),
    (lambda: ball.bcov_test("a ~ b", frame), r"must read ~ a \+ b"),
    (lambda: ball.bcov([y] * 300), "300 variables"),
    (lambda: ball.bcorsis(wide, y, d=0), "d must be a whole number, at least 1"),
    (lambda: ball.bcorsis(wide, y, category=[20]), "category must hold positions from 0 to 19"),
    (lambda: ball.bcorsis(wide, y, category=True, method="lm"), 'need method="standard"'),
    (lambda: ball.bcorsis(wide, y, parms={"d3": 1}), "parms must be a dict with any of"),
    (lambda: ball.bcorsis(wide, square, distance=True, method="lm"), "not distances"),
    (lambda: ball.bcorsis(wide, x, method="survival"), "event column of y must be 0 or 1"),
    (lambda: ball.bd_gwas_test(x, snp * [1, 0]), "column 1 has 1"),
    (lambda: ball.bd_gwas_test(x, snp / 2), "snp must hold whole numbers, but has 0.5"),
    (lambda: ball.bd_gwas_test(x, np.ma.masked_equal(snp, 2)), "snp has a missing value .* row 1"),
    (lambda: ball.nhdist([[1, 2], [1, -1]], "comp"), "row 1 of x has a negative part"),
    (lambda: ball.nhdist([[1, 2], [0, 0]], "bhat"), "row 1 of x is empty"),
    (lambda: ball.nhdist(np.ones((3, 2, 2)), "riemann"), "specimen 0 of x has no shape"),
]
ERRORS = [(TypeError, *e) for e in WRONG_TYPES] + [(ValueError, *e) for e in WRONG_VALUES]


@pytest.mark.parametrize(("kind", "call", "message"), ERRORS, ids=[error[2] for error in ERRORS])
def test_error(kind, call, message):
    with pytest.raises(kind, match=message):
        call()


def test_nearly_symmetric_distances_are_not_silently_data():
    with pytest.warns(UserWarning, match="x looks like distances, but"):
        assert energy.dcor(lopsided, y) == energy.DCOR(lopsided, y).dCor


@pytest.mark.parametrize(
    "function", [energy.eqdist_etest, energy.disco, energy.dcov_test, ball.bd_test, ball.bcorsis]
)
@pytest.mark.parametrize("long", [np.arange(300) / 7, [0.5] * 300, pd.Series(["a"] * 300)])
def test_no_message_prints_an_array(function, long):
    second = {"eqdist_etest": [6, 6], "disco": frame.g, "bd_test": x}.get(function.__name__, y)
    _, _, *others = inspect.signature(function).parameters
    for name in others:
        with pytest.raises((TypeError, ValueError)) as error:
            function(wide if function is ball.bcorsis else x, second, **{name: long})
        assert len(str(error.value)) < 200 and "\n" not in str(error.value), name
        assert "truth value" not in str(error.value), name


def test_a_name_in_the_wrong_module_says_where_it_is():
    homes = {name: "ball_py" for name in ball.__all__ if name[0].islower()}
    for name, home in (homes | {"e_divisive": "energy_py.ecp"}).items():
        if name not in energy.__all__:
            with pytest.raises(AttributeError, match=f"from {home} import {name}"):
                getattr(energy, name)
    with pytest.raises(AttributeError, match="from energy_py import dcor"):
        _ = ball.dcor


@pytest.mark.parametrize("name", ["bray", "Bray-Curtis", "braycurtis"])
def test_another_metric_is_refused_with_the_line_that_works(name):
    with pytest.raises(ValueError, match=r'as_dist\(scipy.*pdist\(x, "braycurtis"\)\)'):
        energy.dist([[1, 2], [3, 4]], name)
    with pytest.raises(ValueError, match="scikit-bio"):
        energy.dist([[1, 2], [3, 4]], "weighted_unifrac")
