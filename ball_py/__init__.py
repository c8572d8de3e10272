"""Ball statistics: R's `Ball` package, with its names and its numbers."""

import typing as _typing

from energy_py._base.api.elsewhere import no_such_name as _no_such_name
from energy_py._base.dist import Dist
from energy_py._base.inference.p_adjust import p_adjust
from energy_py._base.measuring import as_dist, dist
from energy_py._base.random.generators import (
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
from energy_py._base.random.multivariate import mvrnorm, rmvnorm
from energy_py._base.random.sampling import sample
from energy_py._base.random.stream import set_seed
from energy_py._base.trees import cutree
from energy_py._runtime.alerts import DataWarning, InferenceWarning
from energy_py._runtime.config import show_config
from energy_py._runtime.settings import options
from energy_py._runtime.version import __version__ as __version__

from ._balls.results import BallTest, BallTestInfo
from ._covariance.covariance import bcor, bcov, bcov_test
from ._divergence.divergence import bd, bd_test
from ._gwas.gwas import bd_gwas_test
from ._gwas.results import GwasScreening, GwasTest
from ._manifolds import nhdist
from ._screening.bcorsis import bcorsis
from ._screening.results import Screening, ScreeningInfo

__all__ = [
    "BallTest",
    "BallTestInfo",
    "DataWarning",
    "Dist",
    "GwasScreening",
    "GwasTest",
    "InferenceWarning",
    "Screening",
    "ScreeningInfo",
    "as_dist",
    "bcor",
    "bcorsis",
    "bcov",
    "bcov_test",
    "bd",
    "bd_gwas_test",
    "bd_test",
    "cutree",
    "dist",
    "mvrnorm",
    "nhdist",
    "options",
    "p_adjust",
    "rbeta",
    "rbinom",
    "rcauchy",
    "rchisq",
    "rexp",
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
]

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        raise _no_such_name(__name__, name)
