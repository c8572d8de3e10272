"""Ball covariance and correlation, and the test of independence."""

from __future__ import annotations

import math
from typing import Any, Literal, Unpack, overload

from ball_py._balls import arguments, limit
from ball_py._balls.arguments import COVARIANCE_WEIGHTS, Keywords
from ball_py._balls.covariance_sums import ManyVariables, TwoVariables, correlations
from ball_py._balls.formula import from_keywords, read_formula
from ball_py._balls.ranked import Balls
from ball_py._balls.results import BallTest, ball_test
from energy_py._base.api.aliases import Count, Data, Integers, LabelColumns, Seed
from energy_py._base.api.arguments import flag
from energy_py._base.api.help import public
from energy_py._base.inference.nulls import Pairing
from energy_py._base.inference.study_design import StudyDesign
from energy_py._base.reading import inputs, rows
from energy_py._base.reading.design import Sampling, complete_with_design
from energy_py._base.reading.variable import Variable

_NAMES = [f"bcov.{weight}" for weight in COVARIANCE_WEIGHTS]


def _read_variables(
    x: Any, y: Any, distance: Any, data: Any, sampling: Sampling, nan_policy: str
) -> tuple[list[Variable], StudyDesign, str]:
    """The variables, their design, and a name for the data."""
    model = read_formula(x, y, data)
    if model is not None:
        if model.left or len(model.right) < 2:
            raise ValueError("the formula must read ~ a + b, with two or more terms")
        if flag(distance, "distance"):
            raise ValueError("a formula names columns of data, so distance does not apply")
        given = [term.numeric() for term in model.right]
        name = " and ".join(term.text for term in model.right)
    else:
        named = arguments.members(x) if y is None else {"x": x, "y": y}
        if named is None or len(named) < 2:
            raise ValueError("x alone must be a list, dict or data frame of two or more variables")
        given = [inputs.data_or_dist(value, name, distance) for name, value in named.items()]
        name = "x" if y is None else "x and y"
    variables, design = complete_with_design(given, sampling, nan_policy)
    if len(variables) * math.log10(variables[0].n) > 280:
        raise ValueError(
            f"x has {len(variables)} variables: so many that the product of their shares underflows"
        )
    return variables, design, name


def _evaluator(variables: list[Balls], count: int) -> TwoVariables | ManyVariables:
    if len(variables) > 2:
        return ManyVariables(variables, count)
    x, y = variables
    # R permutes y, unless that would put the ties on the side that it walks.
    if count and not (x.on_line and y.on_line) and x.has_ties() and not y.has_ties():
        return TwoVariables(y, x, count)
    return TwoVariables(x, y, count)


@overload
def bcov_test(
    x: Data | None,
    y: Data | None,
    num_permutations: Literal[0],
    method: Literal["permutation"] = ...,
    distance: bool = ...,
    weight: str | bool = ...,
    seed: Seed = ...,
    num_threads: int = ...,
    **options: Unpack[Keywords],
) -> float: ...
@overload
def bcov_test(
    x: Data | None = ...,
    y: Data | None = ...,
    *,
    num_permutations: Literal[0],
    method: Literal["permutation"] = ...,
    distance: bool = ...,
    weight: str | bool = ...,
    seed: Seed = ...,
    num_threads: int = ...,
    **options: Unpack[Keywords],
) -> float: ...
@overload
def bcov_test(
    x: Data | None = ...,
    y: Data | None = ...,
    num_permutations: Count = ...,
    method: str = ...,
    distance: bool = ...,
    weight: str | bool = ...,
    seed: Seed = ...,
    num_threads: int = ...,
    **options: Unpack[Keywords],
) -> BallTest: ...
@public
@arguments.explains_slips
def bcov_test(
    x: Data | None = None,
    y: Data | None = None,
    num_permutations: Count = 99,
    method: str = "permutation",
    distance: bool = False,
    weight: str | bool = False,
    seed: Seed = 1,
    num_threads: int = 0,
    *,
    formula: str | None = None,
    subset: Integers | None = None,
    na_action: str | None = None,
    data: Data | None = None,
    strata: LabelColumns | None = None,
    clusters: LabelColumns | None = None,
    nan_policy: str = "raise",
) -> BallTest | float:
    """Test that two or more variables are (mutually) independent, in any metric spaces.

    Parameters
    ----------
    $ball_variables $num_permutations
    method : {"permutation", "limit"}
        The limit law needs no permutations, but O(n^3) time and O(n^2) memory. It is known only for
        two variables and the constant weight. With under a few hundred rows it rejects too often,
        as it does in R, so permute instead.
    $distances $covariance_weight $ball_seed $num_threads $formula $data
    $strata $clusters $nan_policy

    Returns
    -------
    BallTest or float
        A test with ``statistic``, ``p_value``, and every weight's results in ``complete_info``; or,
        with no permutations, the bare statistic.

    See Also
    --------
    bcov : The statistic, and its definition.
    energy_py.dcov_test : Faster, and often more powerful on light-tailed data.

    References
    ----------
    @covariance @ball

    Examples
    --------
    >>> from ball_py import bcov_test, rnorm
    >>> x = rnorm(60, seed=1)
    >>> bcov_test(x, x**2).p_value
    0.01
    """
    weight = arguments.weight_name(weight, COVARIANCE_WEIGHTS)
    x, nan_policy = from_keywords(x, formula, subset, na_action, nan_policy)
    sampling = Sampling(strata, clusters, subset)
    given, design, name = _read_variables(x, y, distance, data, sampling, nan_policy)
    n = given[0].n
    mutual = len(given) > 2
    by_limit = arguments.uses_limit(method, weight, len(given), "variables", sampling)
    plan = arguments.private_plan(num_permutations, by_limit, seed, design)
    if by_limit:
        limit.require_room(n, 2)
    with arguments.threads(num_threads):
        variables = [Balls(variable) for variable in given]
        null = Pairing(given, "ball", per_replicate=len(given) if mutual else 1)
        table = plan.observed_and_replicates(null, _evaluator(variables, plan.count), len(_NAMES))
        limit_p_value = limit.covariance_p_value(variables, table[0, 0]) if by_limit else None
    if plan.count == 0 and not by_limit:
        return float(table[0, COVARIANCE_WEIGHTS.index(weight)])
    title = f"Ball Covariance test of {'mutual ' if mutual else ''}independence"
    return ball_test(
        plan,
        null,
        given,
        _NAMES,
        f"bcov.{weight}",
        table,
        limit_p_value,
        title,
        size=n,
        data_name=name,
        alternative="random variables are dependent",
    )


@public
@arguments.explains_slips
def bcov(
    x: Data,
    y: Data | None = None,
    distance: bool = False,
    weight: str | bool = False,
    *,
    data: Data | None = None,
    nan_policy: str = "raise",
) -> float:
    """Ball covariance.

    Each ordered pair of rows defines a closed ball in every variable. With P the share of the
    sample in one variable's ball and J the share in all of them, this is the mean of ``(J - prod
    P)^2``.

    Parameters
    ----------
    $ball_variables $distances $covariance_weight $data $nan_policy

    Returns
    -------
    float
        The covariance, 0 or more.

    See Also
    --------
    bcor : The same, scaled to [0, 1].
    bcov_test : Its p-value.

    References
    ----------
    @covariance @ball

    Examples
    --------
    >>> from ball_py import bcov
    >>> from energy_py.datasets import iris
    >>> round(bcov(iris[0:50, 0:4], iris[50:100, 0:4]), 8)
    0.00050542
    """
    return bcov_test(x, y, 0, distance=distance, weight=weight, data=data, nan_policy=nan_policy)


@public
@arguments.explains_slips
def bcor(
    x: Data,
    y: Data,
    distance: bool = False,
    weight: str | bool = False,
    *,
    nan_policy: str = "raise",
) -> float:
    """Ball correlation: ``bcov(x, y) / sqrt(bcov(x, x) * bcov(y, y))``, or 0 for a constant.

    Parameters
    ----------
    x, y : array_like or Dist
        Paired observations in rows, or distances.
    $distances $covariance_weight $nan_policy

    Returns
    -------
    float
        The correlation, in [0, 1].

    See Also
    --------
    bcov_test : A test of independence.
    bcorsis : Many columns against one response.

    References
    ----------
    @covariance @ball

    Examples
    --------
    >>> from ball_py import bcor
    >>> bcor([1, 2, 4, 8], [10, 20, 40, 80])
    1.0
    """
    which = COVARIANCE_WEIGHTS.index(arguments.weight_name(weight, COVARIANCE_WEIGHTS))
    given = [inputs.data_or_dist(x, "x", distance), inputs.data_or_dist(y, "y", distance)]
    return correlations(*map(Balls, rows.complete(given, nan_policy))).item(which)
