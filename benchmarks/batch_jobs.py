"""Many small problems in one call, and the shapes that suit plain NumPy best."""

from collections.abc import Callable
from typing import Any

import numpy as np
import stacked_peers
from job import Inputs, Job, Peer, module, release
from numpy.lib.stride_tricks import sliding_window_view

import ball_py as ball
import energy_py as energy


def rowwise(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    dcor = module("dcor")
    return dcor.rowwise(dcor.distance_correlation, x, y)


def dcor_job(title: str, shape: tuple[int, ...], derive: Callable[..., Any] = dict) -> Job:
    return Job(
        f"`batch.dcor`, {title}",
        {"x": shape, "y": shape},
        lambda x, y: energy.batch.dcor(x, y),
        (Peer("NumPy", stacked_peers.dcor, 10), Peer("PyPI dcor (rowwise)", rowwise)),
        derive=derive,
    )


def windows(inputs: Inputs) -> Inputs:
    return {name: sliding_window_view(series, 60) for name, series in inputs.items()}


def scoring_rules(forecast: np.ndarray, observed: np.ndarray) -> np.ndarray:
    return module("scoringrules").es_ensemble(observed, forecast, backend="numba")


def distance_job(rows: int) -> Job:
    return Job(
        f"`batch.energy_distance`, 5,000 columns of {rows} + {rows}",
        {"x": (5000, rows), "y": (5000, rows)},
        lambda x, y: energy.batch.energy_distance(x, y),
        (Peer("NumPy, sorting", stacked_peers.energy_distance_by_sorting, 5),),
    )


WIDE = 200, 50_000

BATCHES = {
    "batch_dcor": dcor_job("4,000 of 20 rows", (4000, 20)),
    "batch_dcor_3": dcor_job("4,000 of 30 x 3", (4000, 30, 3)),
    "batch_windows": dcor_job("a window of 60 along 5,000 rows", (5000,), windows),
    "batch_score": Job(
        "`batch.energy_score`, 5,000 forecasts of 50 x 3",
        {"forecast": (5000, 50, 3), "observed": (5000, 3)},
        lambda forecast, observed: energy.batch.energy_score(forecast, observed),
        (Peer("NumPy", stacked_peers.energy_score, 10), Peer("scoringrules", scoring_rules)),
    ),
    "batch_distance_30": distance_job(30),
    "batch_distance_200": distance_job(200),
    "wide_dcor": Job(
        "`dcor`, 200 x 50,000",
        {"x": WIDE, "y": WIDE},
        energy.dcor,
        (Peer("NumPy", lambda x, y: stacked_peers.dcor(x[None], y[None]), 1),),
    ),
    "wide_etest": Job(
        "`eqdist_etest`, 200 x 50,000, R = 999",
        {"x": WIDE},
        lambda x: energy.eqdist_etest(x, [100, 100], R=999, seed=1).statistic,
        (Peer("NumPy", lambda x: stacked_peers.eqdist_etest(x, 999), 1),),
    ),
    "one_distance": Job(
        "`energy_distance`, 30 + 30",
        {"x": (30, 5), "y": (30, 5)},
        energy.energy_distance,
        (Peer("SciPy cdist", stacked_peers.energy_distance_by_cdist, 1),),
        small=True,
    ),
}


def against_job(title: str, n: int, second: Callable[[np.ndarray], np.ndarray]) -> Job:
    return Job(
        f"`dcov_test` against {title}, n = {n:,}, R = 999",
        {"x": (n, 5), "y": (n,)},
        lambda x, y: energy.dcov_test(x, y, R=999, seed=1).p_value,
        (release("ac87e61", 2),),
        prepare=lambda given: {"x": given["x"], "y": second(given["y"])},
    )


def labels(y: np.ndarray) -> np.ndarray:
    return np.digitize(y, [-1, 0, 1]).astype(str)


def ball_test_job(columns: int) -> Job:
    return Job(
        f"`bcov_test`, 1,000 x {columns}, 99 permutations",
        {"x": (1000, columns), "y": (1000, columns)},
        lambda x, y: ball.bcov_test(x, y, 99).p_value,
        (release("ac87e61", 1.4),),
    )


SINCE_RELEASE = {
    **{f"against_column_{n}": against_job("one column", n, np.asarray) for n in (100, 400, 2000)},
    "against_binary": against_job("a 0/1 column", 1000, lambda y: y > 0),
    "against_labels": against_job("four labels", 1000, labels),
    "against_many_labels": against_job("20 labels", 1000, lambda y: (y * 99 % 20 // 1).astype(str)),
    "bcov_test_1000": ball_test_job(1),
    "bcov_test_1000_5": ball_test_job(5),
    "bcorsis_1000": Job(
        "`bcorsis`, 1,000 x 100",
        {"x": (1000, 100), "y": (1000, 1)},
        lambda x, y: ball.bcorsis(x, y).ix,
        (release("ac87e61", 1.4),),
    ),
}
