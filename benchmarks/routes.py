"""What each route gains, by switching it off at sizes where it is chosen.

python benchmarks/routes.py [words in a route's name]

A route should gain 1.5 times somewhere, and lose nowhere.
"""

import math
import sys
import timeit
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import ball_py as ball
import energy_py as energy
from ball_py._balls import covariance_sums, divergence_sums
from ball_py._screening import scores
from energy_py._groups.nulls import group_replicates
from energy_py._sums import short_way, tuning

NEVER = 2**31 - 1
normal = np.random.default_rng(1).standard_normal
Call = Callable[[], Any]


class Route(NamedTuple):
    """Setting the `attribute` of `owner` to `off` switches it off. `job` takes a size."""

    name: str
    owner: Any
    attribute: str
    off: Any
    job: Callable[[int], Call]
    sizes: tuple[int, ...]


def paired(function: Any, p: int, q: int, **options: Any) -> Callable[[int], Call]:
    return lambda n: partial(function, normal((n, p)), normal((n, q)), **options)


def grouped(function: Any, p: int, groups: int, **options: Any) -> Callable[[int], Call]:
    return lambda n: partial(function, normal((n, p)), [n // groups] * groups, **options)


def single(function: Any, p: int, **options: Any) -> Callable[[int], Call]:
    return lambda n: partial(function, normal((n, p)), **options)


def ratings(n: int) -> Call:
    return partial(energy.dcor, normal(n).round(), normal(n).round())


def gaps(n: int) -> Call:
    table = np.where(normal((n, 100)) > 1.64, np.nan, normal((n, 100)))
    return partial(energy.dcor_matrix, table, nan_policy="omit")


def tree(n: int) -> Call:
    return partial(energy.energy_hclust, energy.dist(normal((n, 5))))


def shared(n: int) -> Call:
    return partial(energy.batch.energy_distance, normal((200, 30, 3)), normal((1, n, 3)))


def small_groups(n: int) -> Call:
    return partial(energy.disco, normal((n, 5)), np.arange(n) // 10, R=199)


def tuned(name: str, attribute: str, off: Any, job: Any, *sizes: int) -> Route:
    return Route(name, tuning, attribute, off, job, sizes)


def declined(*_: Any, **__: Any) -> None:
    return None


def too_costly(*_: Any) -> float:
    return math.inf


dcov_test = partial(energy.dcov_test, R=199)
etest = partial(energy.eqdist_etest, R=199)
dcor_lags = partial(energy.dcor_lags, R=19)
ROUTES = [
    Route(
        "The short way", short_way, "products", declined, paired(energy.dcor, 1, 1), (30, 400, 5000)
    ),
    Route(
        "The short way, 5 columns",
        short_way,
        "products",
        declined,
        paired(energy.dcor, 5, 5),
        (30, 140),
    ),
    Route(
        "The short way to dcov_test",
        short_way,
        "square",
        declined,
        paired(dcov_test, 5, 5),
        (10, 32),
    ),
    Route(
        "The short way to eqdist_etest",
        short_way,
        "square",
        declined,
        grouped(etest, 5, 2),
        (16, 32),
    ),
    tuned("Few values", "FEWEST_FOR_FEW_VALUES", NEVER, ratings, 2000, 100_000),
    tuned(
        "Sorting for products",
        "FEWEST_TO_SORT_FOR_PRODUCTS",
        NEVER,
        paired(energy.dcor_chisq_test, 1, 1),
        400,
        4000,
    ),
    tuned(
        "Sorting for sums", "FEWEST_TO_SORT_FOR_SUMS", NEVER, grouped(energy.edist, 1, 2), 700, 4000
    ),
    tuned(
        "Sorting for relabelling",
        "FEWEST_TO_SORT_FOR_RELABELLING",
        NEVER,
        grouped(etest, 1, 2),
        48,
        1000,
    ),
    tuned(
        "Sorting for permuting",
        "FEWEST_TO_SORT_FOR_PERMUTING",
        {2: NEVER},
        paired(dcov_test, 1, 1),
        1000,
        2000,
    ),
    tuned("Sorting for lags", "FEWEST_TO_SORT_FOR_LAGS", NEVER, single(dcor_lags, 1), 750, 3000),
    tuned(
        "Stored distances for lags",
        "fewest_columns_to_store",
        too_costly,
        single(dcor_lags, 64),
        300,
        1200,
    ),
    tuned(
        "Inner products",
        "FEWEST_FOR_INNER_PRODUCTS",
        NEVER,
        paired(energy.dcor, 200, 200),
        1500,
        3000,
    ),
    tuned(
        "Wide rows", "FEWEST_COLUMNS_IF_WIDE", NEVER, paired(energy.dcor, 20_000, 20_000), 30, 200
    ),
    tuned(
        "A permuted column", "FEWEST_FOR_PERMUTED_COLUMN", NEVER, paired(dcov_test, 5, 1), 72, 1000
    ),
    tuned("Stored squares", "MOST_FOR_SQUARES", 0, paired(dcov_test, 5, 5), 40, 280),
    tuned("Tables for mvI", "MOST_FOR_MVI_TABLES", 0, paired(energy.mvI_test, 3, 3, R=19), 30, 90),
    tuned(
        "Ranks within groups",
        "MOST_GROUPS_FOR_RUNNING_SUMS",
        NEVER,
        grouped(etest, 1, 50),
        200,
        5000,
    ),
    tuned(
        "Tables of subsets", "subsets_cycles", too_costly, single(energy.dcor_matrix, 300), 30, 250
    ),
    tuned("Gaps in lanes", "MOST_ROWS_FOR_GAPS_IN_LANES", 0, gaps, 120, 300),
    tuned("Clustering in rounds", "FEWEST_FOR_ROUNDS", NEVER, tree, 1000, 8000),
    tuned(
        "Tabulated clusters",
        "MOST_CLUSTERS_TABULATED",
        0,
        single(energy.kgroups, 5, k=5, seed=1),
        300,
        3000,
    ),
    tuned("A shared sample", "fewest_to_share", too_costly, shared, 160, 2000),
    Route(
        "Gathered pairs",
        group_replicates.Gathered,
        "cycles",
        staticmethod(too_costly),
        small_groups,
        (500, 4000),
    ),
    Route(
        "Ball covariance in lanes",
        covariance_sums,
        "FEWEST_FOR_LANES",
        NEVER,
        paired(ball.bcov_test, 2, 2),
        (30, 500),
    ),
    Route(
        "Ball divergence in lanes",
        divergence_sums,
        "FEWEST_FOR_LANES",
        NEVER,
        paired(ball.bd_test, 2, 2),
        (30, 500),
    ),
    Route(
        "Ball screening in lanes",
        scores,
        "COLUMN_CYCLES",
        0,
        paired(ball.bcorsis, 500, 1),
        (50, 200),
    ),
]


def seconds(call: Call) -> float:
    calls = math.ceil(0.01 / timeit.timeit(call, number=1))
    return min(timeit.repeat(call, number=calls, repeat=3)) / calls


def gain(route: Route, size: int) -> float:
    call = route.job(size)
    with mock.patch.object(route.owner, route.attribute, route.off):
        without = seconds(call)
    return without / seconds(call)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Route | Gain, at so many rows |\n|---|---|")
    for route in ROUTES:
        if all(word in route.name for word in sys.argv[1:]):
            gains = "; ".join(f"{gain(route, size):.2f}x at {size:,}" for size in route.sizes)
            print(f"| {route.name} | {gains} |", flush=True)
