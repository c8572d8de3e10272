"""Older names that R scripts still call."""

from __future__ import annotations

from typing import Any

from energy_py._base.api.aliases import Count, Data, LabelColumns, Seed
from energy_py._base.api.help import public
from energy_py._base.dist import adopt
from energy_py._base.reading import inputs
from energy_py._base.results.htest import HTest
from energy_py._runtime.alerts import warn

from .approximate_tests import dcorT, dcorT_test
from .mvi import mvI, mvI_test


def _replaced(old: str, new: str) -> None:
    warn(f"{old} is deprecated; use {new}", DeprecationWarning)


def _marked(value: Any, name: str, distance: bool) -> Any:
    variable = inputs.data_or_dist(value, name, distance)
    return adopt(variable.values) if variable.is_distance else value


@public
def dcor_t(x: Data, y: Data, distance: bool = False, *, nan_policy: str = "raise") -> float:
    """Deprecated: use `dcorT`.

    Parameters
    ----------
    x, y : array_like or Dist
        Paired observations in rows, or distances.
    $distances $nan_policy

    Returns
    -------
    float
        The t statistic of distance correlation.
    """
    _replaced("dcor_t", "dcorT")
    return dcorT(_marked(x, "x", distance), _marked(y, "y", distance), nan_policy=nan_policy)


@public
def dcor_ttest(x: Data, y: Data, distance: bool = False, *, nan_policy: str = "raise") -> HTest:
    """Deprecated: use `dcorT_test`.

    Parameters
    ----------
    x, y : array_like or Dist
        Paired observations in rows, or distances.
    $distances $nan_policy

    Returns
    -------
    HTest
        The t-test of independence.
    """
    _replaced("dcor_ttest", "dcorT_test")
    return dcorT_test(_marked(x, "x", distance), _marked(y, "y", distance), nan_policy=nan_policy)


@public
def indep_e(x: Data, y: Data, *, nan_policy: str = "raise") -> float:
    """Deprecated: use `mvI`.

    Parameters
    ----------
    $xy $nan_policy

    Returns
    -------
    float
        The coefficient of independence I.
    """
    _replaced("indep_e", "mvI")
    return mvI(x, y, nan_policy=nan_policy)


@public
def indep_etest(
    x: Data,
    y: Data,
    R: Count | None = None,
    *,
    seed: Seed = None,
    ties: str = "auto",
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
    nan_policy: str = "raise",
) -> HTest:
    """Deprecated: use `mvI_test`.

    Parameters
    ----------
    $xy $R $seed $ties $strata $clusters $nan_policy

    Returns
    -------
    HTest
        With ``statistic``, ``p_value``, and I as ``estimate``. As in R, ``replicates`` holds I too.
    """
    _replaced("indep_etest", 'mvI_test or indep_test(method="mvI")')
    return mvI_test(
        x, y, R, seed=seed, ties=ties, strata=strata, clusters=clusters, nan_policy=nan_policy
    )
