"""Every public function that takes observations, as a call on one matrix and one vector.

The table-driven tests vary the form of `x` and `y`, and compare `figures` of the results.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

import ball_py as ball
import energy_py as energy
from energy_py import large, rfast


class Call(NamedTuple):
    """`uses` names the inputs that it reads; `least` is the fewest rows that it accepts."""

    function: object
    uses: str = "xy"
    least: int = 2
    scale_free: bool = False


def rows(x):
    if hasattr(x, "sizes"):  # xarray's
        return next(iter(x.sizes.values()))
    return x.shape[0] if hasattr(x, "shape") else len(x)


def halves(x):
    return [rows(x) // 2, rows(x) - rows(x) // 2]


def every_other(x):
    if hasattr(x, "isel"):
        return x.isel({next(iter(x.sizes)): slice(None, None, 2)})
    return x.tocsr()[::2] if hasattr(x, "tocsr") else x[::2]


def labels(x):
    return np.arange(rows(x)) % 2


def third(x):
    return np.cos(np.arange(rows(x)) ** 2)


SEEDED = {"R": 9, "seed": 1}
UNADJUSTED = {"R": 19, "seed": 1, "adjust": "none"}

CALLS = {
    "dcov": Call(energy.dcov),
    "dcor": Call(energy.dcor, scale_free=True),
    "DCOR": Call(energy.DCOR),
    "dcovU": Call(energy.dcovU, least=4),
    "bcdcor": Call(energy.bcdcor, least=4, scale_free=True),
    "dcov2d": Call(lambda x, y: energy.dcov2d(y, third(y)), "y"),
    "dcor2d": Call(lambda x, y: energy.dcor2d(y, third(y)), "y", scale_free=True),
    "dcorT": Call(energy.dcorT, least=4, scale_free=True),
    "dcorT_test": Call(energy.dcorT_test, least=4, scale_free=True),
    "dcor_t": Call(energy.dcor_t, least=4, scale_free=True),
    "dcor_ttest": Call(energy.dcor_ttest, least=4, scale_free=True),
    "dcor_chisq_test": Call(energy.dcor_chisq_test, least=4, scale_free=True),
    "dcor_spectral_test": Call(energy.dcor_spectral_test, least=4, scale_free=True),
    "dcor_interval": Call(lambda x, y: tuple(energy.dcor_interval(x, y)), "xy", 5, True),
    "large.dcor_test": Call(lambda x, y: large.dcor_test(x, y, seed=1), "xy", 4, True),
    "large.eqdist_etest": Call(lambda x, y: large.eqdist_etest(x, halves(x), seed=1), "x", 4, True),
    "energy_distance_interval": Call(
        lambda x, y: tuple(energy.energy_distance_interval(x, every_other(x))), "x", 9
    ),
    "dcor_regression": Call(energy.dcor_regression, least=4, scale_free=True),
    "dcor_classif": Call(lambda x, y: energy.dcor_classif(x, labels(x)), "x", 4, True),
    "dcov_test": Call(lambda x, y: energy.dcov_test(x, y, **SEEDED)),
    "dcor_test": Call(lambda x, y: energy.dcor_test(x, y, **SEEDED), scale_free=True),
    "dcor_adjusted_test": Call(
        lambda x, y: energy.dcor_adjusted_test(x, y, labels(x), **SEEDED), "xy", 5, True
    ),
    "disco_model": Call(
        lambda x, y: energy.disco_model(x, "g", {"g": labels(x)}, **SEEDED), "x", 4, True
    ),
    "dcor_matrix": Call(energy.dcor_matrix, scale_free=True),
    "dcor_matrix_test": Call(
        lambda x, y: energy.dcor_matrix_test(x, y, **UNADJUSTED), scale_free=True
    ),
    "indep_test": Call(lambda x, y: energy.indep_test(x, y, **SEEDED)),
    "mvI": Call(energy.mvI, scale_free=True),
    "indep_e": Call(energy.indep_e, scale_free=True),
    "mvI_test": Call(lambda x, y: energy.mvI_test(x, y, **SEEDED), scale_free=True),
    "indep_etest": Call(lambda x, y: energy.indep_etest(x, y, **SEEDED), scale_free=True),
    "mutualIndep_test": Call(lambda x, y: energy.mutualIndep_test(x, **SEEDED), "x", 4, True),
    "pdcor": Call(lambda x, y: energy.pdcor(x, y, third(x)), least=4, scale_free=True),
    "pdcov": Call(lambda x, y: energy.pdcov(x, y, third(x)), least=4),
    "pdcor_test": Call(lambda x, y: energy.pdcor_test(x, y, third(x), **SEEDED), "xy", 4, True),
    "pdcov_test": Call(lambda x, y: energy.pdcov_test(x, y, third(x), **SEEDED), least=4),
    "dist": Call(lambda x, y: energy.dist(x), "x", 1),
    "calc_dist": Call(lambda x, y: energy.calc_dist(x), "x", 1),
    "Dcenter": Call(lambda x, y: energy.Dcenter(x), "x", 1),
    "Ucenter": Call(lambda x, y: energy.Ucenter(x), "x", 3),
    "sortrank": Call(lambda x, y: energy.sortrank(y).r, "y", 1, True),
    "eqdist_e": Call(lambda x, y: energy.eqdist_e(x, halves(x)), "x"),
    "ksample_e": Call(lambda x, y: energy.ksample_e(y, halves(y), method="discoF"), "y", 3, True),
    "eqdist_etest": Call(lambda x, y: energy.eqdist_etest(y, halves(y), **SEEDED), "y"),
    "pairwise_etest": Call(lambda x, y: energy.pairwise_etest(x, labels(x), **UNADJUSTED), "x"),
    "ecp.e_divisive": Call(
        lambda x, y: energy.ecp.e_divisive(x, 0.5, min_size=2, **SEEDED).estimates, "x", 1, True
    ),
    "ecp.e_agglo": Call(lambda x, y: energy.ecp.e_agglo(x).cluster, "x", 1, True),
    "ecp.e_cp3o": Call(lambda x, y: energy.ecp.e_cp3o(x, 3, 2).estimates, "x", 4, True),
    "dcor_lags": Call(lambda x, y: energy.dcor_lags(x, y, 1, R=0).dcor, "xy", 3, True),
    "edist": Call(lambda x, y: energy.edist(x, halves(x), alpha=0.5), "x"),
    "energy_distance": Call(
        lambda x, y: energy.energy_distance(x, every_other(x), kind="H"), "x", 1, True
    ),
    "disco": Call(lambda x, y: energy.disco(x, labels(x), **SEEDED), "x", 3, True),
    "disco_between": Call(lambda x, y: energy.disco_between(x, labels(x), **SEEDED), "x"),
    "energy_hclust": Call(lambda x, y: energy.energy_hclust(energy.dist(x)).merge, "x", 2, True),
    "kgroups": Call(lambda x, y: energy.kgroups(x, 2, seed=1).cluster, "x", 2, True),
    "mvnorm_e": Call(lambda x, y: energy.mvnorm_e(x), "x", 4, True),
    "mvnorm_test": Call(lambda x, y: energy.mvnorm_test(x, **SEEDED), "x", 4, True),
    "mvnorm_etest": Call(lambda x, y: energy.mvnorm_etest(x, **SEEDED), "x", 4, True),
    "normal_e": Call(lambda x, y: energy.normal_e(y), "y", scale_free=True),
    "normal_test": Call(lambda x, y: energy.normal_test(y, "limit"), "y", scale_free=True),
    "gof_e": Call(lambda x, y: energy.gof_e(y, stats.expon), "y", 3, True),
    "gof_etest": Call(lambda x, y: energy.gof_etest(y, stats.norm, **SEEDED), "y", 3, True),
    "poisson_m": Call(lambda x, y: energy.poisson_m(y), "y"),
    "poisson_e": Call(lambda x, y: energy.poisson_e(y), "y"),
    "poisson_mtest": Call(lambda x, y: energy.poisson_mtest(y, **SEEDED), "y"),
    "poisson_etest": Call(lambda x, y: energy.poisson_etest(y, **SEEDED), "y"),
    "poisson_tests": Call(lambda x, y: energy.poisson_tests(y, **SEEDED), "y"),
    "rfast.edist": Call(lambda x, y: rfast.edist(x, every_other(x)), "x", 1),
    "rfast.dvar": Call(lambda x, y: rfast.dvar(x, bc=True), "x", 4),
    "rfast.dcov": Call(rfast.dcov),
    "rfast.dcor": Call(lambda x, y: rfast.dcor(x, y).dcor, scale_free=True),
    "rfast.pdcor": Call(lambda x, y: rfast.pdcor(x, y, third(x)), least=4, scale_free=True),
    "bd": Call(lambda x, y: ball.bd(x, every_other(x)), "x", 1, True),
    "bd_test": Call(lambda x, y: ball.bd_test(y, size=halves(y)), "y", scale_free=True),
    "bcov": Call(lambda x, y: ball.bcov([x, y, third(x)]), scale_free=True),
    "bcor": Call(ball.bcor, scale_free=True),
    "bcov_test": Call(lambda x, y: ball.bcov_test(x, y, method="limit"), scale_free=True),
    "bcorsis": Call(lambda x, y: ball.bcorsis(x, y).complete_info.statistic, scale_free=True),
    "bd_gwas_test": Call(lambda x, y: ball.bd_gwas_test(x, labels(x), verbose=False), "x", 2, True),
    "nhdist": Call(lambda x, y: ball.nhdist(x, "angular"), "x", 1, True),
}


# These take a matrix of distances.
MATRIX_CALLS = {
    "as_dist": energy.as_dist,
    "is_dmatrix": energy.is_dmatrix,
    "D_center": energy.D_center,
    "U_center": energy.U_center,
    "U_product": lambda m: energy.U_product(m, m),
    "dcovU_stats": lambda m: energy.dcovU_stats(m, m),
    "energy_hclust": lambda m: energy.energy_hclust(m).height,
}


def figures(result):
    if hasattr(result, "p_value"):
        return np.r_[np.ravel(result.statistic), np.ravel(result.p_value)]
    if isinstance(result, energy.DCORResult):
        return np.array(list(result.to_dict().values()))
    return np.asarray(result, float).ravel()
