"""Small calls, binary columns, PERMANOVA on given distances, and a sample that a stack shares."""

from functools import cache
from typing import Any

import numpy as np
from job import Inputs, Job, Peer, module, own

import energy_py as energy


def columns_job(n: int, binary: int, at_least: float) -> Job:
    """The first `binary` of the two columns hold 0 and 1, and the peer is told so."""
    kind = ("two columns", "a 0/1 column and a number", "two 0/1 columns")[binary]
    dist_corr = cache(lambda: module("dist_corr").distance_correlation)

    def related(given: Inputs) -> Inputs:
        x, y = given["x"], given["x"] + given["y"]
        return {"x": 1.0 * (x > 0) if binary else x, "y": 1.0 * (y > 0) if binary > 1 else y}

    return Job(
        f"`dcor` of {kind}, n = {n:,}",
        {"x": (n,), "y": (n,)},
        energy.dcor,
        (Peer("dist-corr", lambda x, y: dist_corr()(x, y, binary > 0, binary > 1), at_least),),
        derive=related,
        small=n <= 1000,
    )


def permanova_job(name: str, n: int, groups: int) -> Job:
    labels = (np.arange(n) % groups).astype(str)
    # The peer's own container is built once, outside the best of its times.
    matrices: dict[int, Any] = {}

    def permanova(x: np.ndarray) -> float:
        if not matrices:
            matrices[n] = module("skbio").DistanceMatrix(energy.dist(x).as_matrix())
        test = module("skbio.stats.distance").permanova
        return test(matrices[n], labels, permutations=999, engine="numba")["test statistic"]

    def ours(d: Any) -> float:
        if name == "disco":
            return energy.disco(d, labels, index=2, R=999).statistic
        model = energy.disco_model(d, "g", {"g": labels}, index=2, R=999)
        return model.between / (groups - 1) / (model.within / (n - groups))

    return Job(
        f"`{name}`, index 2, a `Dist` of {n:,} rows, {groups} groups, R = 999",
        {"x": (n, 5)},
        ours,
        (Peer("scikit-bio (Numba)", permanova, 4),),
        prepare=lambda given: {"d": energy.dist(given["x"])},
    )


def mean_within(sample: np.ndarray) -> float:
    return 2 * module("scipy.spatial.distance").pdist(sample).sum() / len(sample) ** 2


def score_by_cdist(forecast: np.ndarray, observed: np.ndarray) -> np.ndarray:
    between = module("scipy.spatial.distance").cdist(observed, forecast[0])
    return between.mean(axis=1) - mean_within(forecast[0]) / 2


def distances_by_cdist(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    cdist = module("scipy.spatial.distance").cdist
    others = [2 * cdist(sample, y[0]).mean() - mean_within(sample) for sample in x]
    return np.array(others) - mean_within(y[0])


SHORT = {
    **{f"columns_{n}": columns_job(n, 0, goal) for n, goal in ((30, 0.5), (100, 1), (1000, 2))},
    **{f"binary_{n}": columns_job(n, 2, 1) for n in (100_000, 2**20)},
    **{f"half_binary_{n}": columns_job(n, 1, 1.5) for n in (100_000, 2**20)},
    "permanova_2": permanova_job("disco", 2000, 2),
    "permanova_10": permanova_job("disco", 2000, 10),
    "permanova_model": permanova_job("disco_model", 2000, 10),
    "permanova_5000": permanova_job("disco", 5000, 10),
    "permanova_model_5000": permanova_job("disco_model", 5000, 2),
    "shared_score": Job(
        "`batch.energy_score`, one ensemble of 5,000 x 3, 1,000 observations",
        {"forecast": (1, 5000, 3), "observed": (1000, 3)},
        energy.batch.energy_score,
        (Peer("SciPy cdist", score_by_cdist, 3),),
    ),
    "shared_distance": Job(
        "`batch.energy_distance`, 200 samples of 100 x 3 against one of 2,000",
        {"x": (200, 100, 3), "y": (1, 2000, 3)},
        energy.batch.energy_distance,
        (Peer("SciPy cdist", distances_by_cdist, 3),),
    ),
    "wide_lags": Job(
        "`dcor_lags`, 300 x 1,000",
        {"x": (300, 1000)},
        lambda x: energy.dcor_lags(x, seed=1).dcor,
        (own("call on dist(x)", lambda x: energy.dcor_lags(energy.dist(x), seed=1).dcor, 1 / 0.7),),
    ),
}
