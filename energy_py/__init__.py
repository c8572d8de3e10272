"""Energy statistics: R's `energy` package, with its names and its numbers."""

import importlib as _importlib
import typing as _typing

from ._base.api.elsewhere import no_such_name as _no_such_name
from ._base.dist import Dist
from ._base.inference.p_adjust import p_adjust
from ._base.measuring import as_dist, dist
from ._base.random.generators import (
    rbeta,
    rbinom,
    rcauchy,
    rchisq,
    rexp,
    rgamma,
    rlnorm,
    rnorm,
    rpois,
    rt,
    runif,
)
from ._base.random.multivariate import mvrnorm, rmvnorm
from ._base.random.sampling import sample
from ._base.random.stream import set_seed
from ._base.results.fields import NamedVector
from ._base.results.htest import HTest
from ._base.results.interval import Interval
from ._base.results.matrix import NamedMatrix
from ._base.trees import Hclust, cutree
from ._clustering.hclust import energy_hclust
from ._clustering.kgroups import KGroups, fitted, kgroups
from ._dependence.approximate_tests import dcor_chisq_test, dcor_spectral_test, dcorT, dcorT_test
from ._dependence.centring import (
    D_center,
    Dcenter,
    U_center,
    U_product,
    Ucenter,
    calc_dist,
    dcovU_stats,
    is_dmatrix,
)
from ._dependence.covariance import DCOR, DCORResult, bcdcor, dcor, dcor2d, dcov, dcov2d, dcovU
from ._dependence.covariance_tests import dcor_test, dcov_test
from ._dependence.deprecated import dcor_t, dcor_ttest, indep_e, indep_etest
from ._dependence.interval import dcor_interval
from ._dependence.mutual import mutualIndep_test
from ._dependence.mvi import indep_test, mvI, mvI_test
from ._dependence.partial import pdcor, pdcor_test, pdcov, pdcov_test
from ._dependence.screens.feature_scores import dcor_classif, dcor_regression
from ._dependence.screens.matrix import dcor_matrix, dcor_matrix_test
from ._dependence.screens.matrix_result import DcorMatrixTest
from ._dependence.sortrank import SortRank, sortrank
from ._fit.any_law import gof_e, gof_etest
from ._fit.normality import EVnormal, mvnorm_e, mvnorm_etest, mvnorm_test, normal_e, normal_test
from ._fit.poisson import (
    PoissonTests,
    poisson_e,
    poisson_etest,
    poisson_m,
    poisson_mtest,
    poisson_tests,
)
from ._groups.disco import disco, disco_between
from ._groups.disco_result import Disco
from ._groups.interval import energy_distance_interval
from ._groups.ksample import edist, eqdist_e, eqdist_etest, ksample_e
from ._groups.pairwise import pairwise_etest
from ._groups.pairwise_result import PairwiseETest
from ._groups.two_samples import energy_distance
from ._models.adjusted_test import dcor_adjusted_test
from ._models.disco_model import disco_model
from ._models.model_result import DiscoModel
from ._runtime.alerts import DataWarning, InferenceWarning
from ._runtime.config import show_config
from ._runtime.settings import options
from ._runtime.version import __version__ as __version__
from ._series.lags import dcor_lags
from ._series.lags_result import DcorLags

__all__ = [
    "DCOR",
    "DCORResult",
    "D_center",
    "DataWarning",
    "Dcenter",
    "DcorLags",
    "DcorMatrixTest",
    "Disco",
    "DiscoModel",
    "Dist",
    "EVnormal",
    "HTest",
    "Hclust",
    "InferenceWarning",
    "Interval",
    "KGroups",
    "NamedMatrix",
    "NamedVector",
    "PairwiseETest",
    "PoissonTests",
    "SortRank",
    "U_center",
    "U_product",
    "Ucenter",
    "as_dist",
    "batch",
    "bcdcor",
    "calc_dist",
    "cutree",
    "datasets",
    "dcor",
    "dcor2d",
    "dcorT",
    "dcorT_test",
    "dcor_adjusted_test",
    "dcor_chisq_test",
    "dcor_classif",
    "dcor_interval",
    "dcor_lags",
    "dcor_matrix",
    "dcor_matrix_test",
    "dcor_regression",
    "dcor_spectral_test",
    "dcor_t",
    "dcor_test",
    "dcor_ttest",
    "dcov",
    "dcov2d",
    "dcovU",
    "dcovU_stats",
    "dcov_test",
    "disco",
    "disco_between",
    "disco_model",
    "dist",
    "ecp",
    "edist",
    "energy_distance",
    "energy_distance_interval",
    "energy_hclust",
    "eqdist_e",
    "eqdist_etest",
    "exceptions",
    "fitted",
    "gof_e",
    "gof_etest",
    "indep_e",
    "indep_etest",
    "indep_test",
    "is_dmatrix",
    "kgroups",
    "ksample_e",
    "large",
    "mutualIndep_test",
    "mvI",
    "mvI_test",
    "mvnorm_e",
    "mvnorm_etest",
    "mvnorm_test",
    "mvrnorm",
    "normal_e",
    "normal_test",
    "options",
    "p_adjust",
    "pairwise_etest",
    "pdcor",
    "pdcor_test",
    "pdcov",
    "pdcov_test",
    "poisson_e",
    "poisson_etest",
    "poisson_m",
    "poisson_mtest",
    "poisson_tests",
    "rbeta",
    "rbinom",
    "rcauchy",
    "rchisq",
    "rexp",
    "rfast",
    "rgamma",
    "rlnorm",
    "rmvnorm",
    "rnorm",
    "rpois",
    "rt",
    "runif",
    "sample",
    "set_seed",
    "show_config",
    "sortrank",
]

if _typing.TYPE_CHECKING:
    from . import batch, datasets, ecp, exceptions, large, rfast
    from . import estimators as estimators  # not in __all__, as it needs scikit-learn
else:  # these load on first use, which keeps the import quick

    def __getattr__(name: str) -> object:
        if name in ("batch", "datasets", "ecp", "estimators", "exceptions", "large", "rfast"):
            return _importlib.import_module(f".{name}", __name__)
        raise _no_such_name(__name__, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
