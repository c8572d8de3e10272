"""Parameter text that several public functions share, written once.

In a docstring, a line such as `$seed $strata` stands for those entries of PARAMETERS, and one
such as `@dcov @ball` for those of PAPERS.
"""

import functools
import re
from collections.abc import Callable
from typing import Any, TypeVar, cast

from energy_py._runtime.jobs import Job, current_job

from .papers import PAPERS
from .shortcuts import quicker_way
from .warns import with_warnings

Function = TypeVar("Function", bound=Callable[..., Any])

_ANYTHING = """\
    Paired observations in rows. A Dist is distances, and so is a matrix that is square, symmetric,
    non-negative and zero on the diagonal. A factor (a categorical, or a vector of strings) has
    distance 0 or 1; an ordered one uses its codes."""

PARAMETERS = {
    "xy": f"x, y : array_like, factor or Dist\n{_ANYTHING}",
    "xyz": f"""x, y, z : array_like, factor or Dist\n{_ANYTHING} At least four rows are needed, and
    distances need not be Euclidean.""",
    "xy_data_or_dist": """x, y : array_like or Dist
    Paired observations in rows. Only a Dist is taken as distances: any matrix is data.""",
    "xy_data": """x, y : array_like
    Paired observations in rows. Any matrix is data.""",
    "xy_vectors": """x, y : array_like
    Paired observations, one column each.""",
    "two_samples": """x, y : array_like
    Observations in rows, with the same columns; or two factors, whose categories are at distances
    0 and 1.""",
    "x_data": """x : array_like
    Observations in rows.""",
    "x_data_or_dist": """x : array_like or Dist
    Observations in rows, or distances. Any matrix is data.""",
    "x_pooled": """x : array_like, factor or Dist
    Observations in rows, or distances. Any matrix is data. A factor has distances 0 and 1.""",
    "x_vector": """x : array_like
    Observations, in one column.""",
    "x_counts": """x : array_like
    Counts: one column of whole numbers, of any dtype.""",
    "x_sizes": """x : array_like, factor or Dist
    The rows of all the samples, or the distances among those rows. A factor has distances 0 and 1.
sizes : sequence of int
    The number of rows in each sample, when they are stacked one after another.""",
    "groups": """groups : array_like, optional
    In place of the sizes, a label for each row, in any order. Groups come in the order of the
    levels, and the result names them.""",
    "x_factors": """x : array_like, factor or Dist
    Observations in rows, or distances. A factor has distances 0 and 1.
factors : array_like, data frame or dict
    A label for each row, or a column of labels for each factor.""",
    "distance": """distance : bool
    Whether `x` holds distances, as a square matrix or a condensed vector. A Dist always does.""",
    "distances": """distance : bool
    Whether the inputs hold distances, square or condensed. A Dist always does.""",
    "ix": """ix : sequence of int, optional
    Which rows to take, and in what order, as positions from 0. They must be as many as the sizes
    add up to.""",
    "index": """index : float
    The exponent on distances, in (0, 2].""",
    "alpha": """alpha : float
    The exponent on distances, in (0, 2].""",
    "weights": """weights : array_like, optional
    A non-negative weight for each row. Whole numbers act as repeated rows.""",
    "affine": """affine : bool
    Whiten each sample by its sample covariance first, so that neither the units of its columns nor
    any linear mixing of them matters. It needs columns of numbers, and more rows than columns.""",
    "law": """dist : SciPy distribution
    A frozen law, continuous or discrete, such as ``scipy.stats.gamma(2, scale=3)``. Or a family,
    such as ``scipy.stats.gamma`` or ``nbinom``, which is fitted to `x` by maximum likelihood; or,
    where that fails, by the maximum product of spacings.""",
    "fixed": """fixed : dict, optional
    The parameters of a family that are known, by name, such as ``{"loc": 0}``. A discrete
    family needs its whole numbers here, such as binom's ``n``, and its ``loc`` is otherwise 0.""",
    "R": """R : int
    The number of permutations, such as 999. Without any, the p-value is NaN.""",
    "R_adaptive": """R : int or "auto"
    The number of permutations; "auto" is 999. For "adaptive" it is the most that a test draws, and
    "auto" is five times as many as the adjustment needs for one effect to reach 0.05.""",
    "screen_covariates": """covariates : array_like, data frame or dict, optional
    A column for each number or factor to allow for, as in `dcor_adjusted_test`. They need the
    method "ranks", and independent rows.""",
    "feature_tests": """method : {"auto", "spectral", "adaptive", "ranks"}
    Where the p-values come from: `dcor_spectral_test`; exact permutation tests that stop once a
    column is clearly not significant; or that method of `dcor_adjusted_test`. "auto" is "ranks" if
    there are `covariates`, and otherwise "spectral". Use ``functools.partial`` to pass keywords to
    a selector.
R : int, optional
    The most permutations that "adaptive" draws for a column; by default 100 times the number of
    columns, and at least 999.""",
    "R_bootstrap": """R : int
    The number of samples to draw from the fitted law. As in R, the p-value is the plain share of
    them that reach the statistic, so it can be 0. Without any, it is NaN.""",
    "n": """n : int
    How many to draw.""",
    "seed": """seed : int or numpy.random.Generator, optional
    Draw from a private stream, seeded as by ``set_seed(seed)``, and not from the global one.""",
    "ties": """ties : {"auto", "strict", "conservative"}
    Whether replicates that equal the statistic count against it. R's "strict" rule leaves them out,
    which overstates significance on discrete data and in small samples; a warning says when it
    matters. "auto" is "conservative" with `strata` or `clusters`, and otherwise "strict".""",
    "eqdist_ties": """ties : {"auto", "R", "strict", "conservative"}
    Whether replicates that equal the statistic count against it: those that R's rounding counts,
    none, or all. The first two overstate significance on discrete data and in small samples; a
    warning says when it matters. "auto" is "conservative" with `strata` or `clusters`, "strict"
    for the disco methods, and otherwise "R".""",
    "covariance_ties": """ties : {"auto", "R", "strict", "conservative"}
    Whether replicates that equal the statistic count against it. "auto" is "conservative", which
    counts them all, and is valid. "R" counts those that R's rounding does, and so gives R's
    p-value on tied data too. "strict" counts none.""",
    "strata": """strata : array_like, optional
    A label for each row, or several columns of labels. Rows, or clusters, are permuted only among
    those with the same labels: use it for pairs, blocks, batches and sites.""",
    "clusters": """clusters : array_like, optional
    A label for each row, or several columns of labels, for rows that are not independent, such as
    those of one subject. Whole clusters trade places with others of the same size. For a series,
    ``np.arange(n) // 20`` permutes blocks of 20 rows.""",
    "group_clusters": """clusters : array_like, optional
    A label for each row, or several columns of labels, for rows that are not independent, such as
    those of one subject. Each cluster must lie in one group, and the groups' labels are permuted
    among whole clusters, which may have any sizes.""",
    "any_clusters": """clusters : array_like, optional
    A label for each row, or several columns of labels, for rows that are not independent, such as
    those of one subject. Clusters may have any sizes, and any variable may be constant in them.""",
    "R_signs": """R : int
    The number of replicates. With 0, the p-value is NaN.""",
    "nan_policy": """nan_policy : {"raise", "omit"}
    Whether a missing value is an error, or drops its row from every input.""",
    "batch_nan_policy": """nan_policy : {"raise", "omit"}
    Whether a missing value is an error, which names its problem, or drops its row from that problem
    alone. A problem that is then left with too few rows gets NaN.""",
    "columns": """x, y : array_like
    Observations in rows; any matrix is data. Without `y`, the columns of `x` pair with each other.
    A categorical column is a factor, as in `dcor`. `y` may be a Dist, which counts as one column.
corrected : bool
    Give `bcdcor`, which is on the squared scale, rather than `dcor`.""",
    "pairwise_nan_policy": """nan_policy : {"raise", "omit"}
    With "omit", each pair uses the rows that both of its columns have, and is NaN if those are
    too few.""",
    "adjust": """adjust : {"holm", "hochberg", "hommel", "bonferroni", "BH", "BY", "none"}
    How to adjust the p-values for their number, as `p_adjust` does; "fdr" and "bh" mean "BH".
    A warning says when `R`, or the design, is too small for them to reach 0.05.""",
    "features": """X : array_like
    Observations in rows, and a column for each feature. A categorical column is a factor, as in
    `dcor`. A sparse matrix is made dense only a block of columns at a time.""",
    "feature_scores": """scores : ndarray
    Each column's bias-corrected distance correlation with `y`, or that of what the covariates
    leave of the two; 0 if it is constant.
p_values : ndarray
    Not adjusted for their number.""",
    "confidence_level": """confidence_level : float
    The chance that the interval covers the true value, in (0, 1).""",
    "interval_clusters": """clusters : array_like, optional
    A label for each row, or several columns of labels, for rows that are not independent, such as
    those of one subject. The estimate then leaves out the pairs within a cluster.""",
    "block_size": """block_size : int, optional
    For very many rows: shuffle them, cut them into blocks of about this many, such as 2000, and
    use only the pairs within blocks. That takes linear time, and the interval allows for it.""",
    "landmarks": """landmarks : int, optional
    How many rows to draw as landmarks. The default is 32 for each column, but from 128 to 512, and
    at least two for each column. More bring more power, and cost their square in time.""",
    "bc": """bc : bool
    Whether to correct the bias: give U-statistics for the squares, with no root taken.""",
    # Ball's own.
    "ball_samples": """x, y : array_like, Dist, list, dict or str
    Two samples with observations in rows; or, in `x` alone, a list or dict of samples, pooled
    rows or distances (with `size` or `groups`), or a formula ``"response ~ group"``. Samples may
    be factors, whose categories are at distances 0 and 1.""",
    "ball_variables": """x, y : array_like, Dist, list, dict or str
    Two variables with paired observations in rows; or, in `x` alone, a list, dict or data
    frame of variables, or a formula ``"~ a + b + cbind(c, d)"``.""",
    "size": """size : sequence of int, optional
    The number of rows in each sample of a pooled `x`.""",
    "num_permutations": """num_permutations : int
    How many permutations to draw. With 0, the bare statistic is returned.""",
    "ball_seed": """seed : int, numpy.random.Generator or None
    Seeds a private stream. None takes the seed from the global stream, as in R.""",
    "num_threads": """num_threads : int
    How many threads to use; 0 leaves that to `options`. The result does not depend on it.""",
    "kbd_type": """kbd_type : {"sum", "maxsum", "max"}
    For K > 2 samples: add the divergences of all pairs, of the pairs that involve the most
    divergent sample, or of the K - 1 most divergent pairs. "summax" means "maxsum".""",
    "divergence_weight": """weight : {"constant", "variance"}
    The second divides each term by ``P (1 - P)``, P being the ball's share of both samples.""",
    "covariance_weight": """weight : {"constant", "probability", "chisquare"} or bool
    With P a ball's share of the sample in one variable, "probability" divides each term by
    ``prod P``, and "chisquare" by ``prod P (1 - P)`` where that is not 0. False is the first
    weight, and True the second.""",
    "formula": """formula : str, optional
    R's name for a formula, which may also be given as `x`.
subset : array_like, optional
    With a formula, the rows to use: a mask, or positions from 0. It is never text to evaluate.
na_action : {"na.omit", "na.fail"}, optional
    R's name for `nan_policy`, which it then replaces. "omit" and "raise" will do too.""",
    "data": """data : data frame or dict, optional
    The columns that a formula names. ``cbind(a, b)`` joins several into one term.""",
}

_SHARED_LINE = re.compile(r"^( *)([$@])(.*)", re.MULTILINE)


def _expand(line: re.Match[str]) -> str:
    indent, mark, keys = line.groups()
    texts, between = (PARAMETERS, "\n") if mark == "$" else (PAPERS, "\n\n")
    entries = between.join(texts[key] for key in keys.split(f" {mark}"))
    return indent + entries.replace("\n", "\n" + indent)


def public(function: Function) -> Function:
    """Fill in the shared text, and make each call a job that can show its progress.

    help() and pickles then give the public module as the function's home.
    """
    if function.__doc__:  # python -OO leaves none
        function.__doc__ = _SHARED_LINE.sub(_expand, function.__doc__)
    function.__module__ = function.__module__.partition("._")[0]
    name = function.__name__
    if function.__doc__:
        function.__doc__ = with_warnings(function.__doc__, function)
    return as_job(function, name, quicker_way(function.__module__, name))


def as_job(function: Function, name: str, advice: str) -> Function:
    """`advice` is what to say if a call is going to take very long."""

    @functools.wraps(function)
    def job(*positional: Any, **keywords: Any) -> Any:
        token = current_job.set(current_job.get() or Job(function, name, advice))
        try:
            return function(*positional, **keywords)
        finally:
            current_job.reset(token)

    return cast(Function, job)
