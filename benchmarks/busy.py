"""Each job in as many processes as there are cores: default threads against one thread each."""

import json
import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import ball_py as ball
import energy_py as energy

SECONDS = 1.5
LIMIT = 1.5


def normal(*shape: int) -> np.ndarray:
    return np.random.default_rng(1).normal(size=shape)


# Each entry makes its inputs, and returns the call.
BUSY_JOBS: dict[str, Callable[[], Callable[[], Any]]] = {
    "`energy_hclust`, n = 3,000": lambda: partial(
        energy.energy_hclust, energy.dist(normal(3000, 5))
    ),
    "`kgroups`, n = 8,000": lambda: partial(energy.kgroups, normal(8000, 5), 3, 99, seed=1),
    "`eqdist_etest`, n = 200": lambda: partial(
        energy.eqdist_etest, normal(200, 5), [100, 100], R=999, seed=1
    ),
    "`dcov_test`, n = 100": lambda: partial(energy.dcov_test, *normal(2, 100, 5), R=199, seed=1),
    "`dcor`, n = 1,000": lambda: partial(energy.dcor, *normal(2, 1000, 5)),
    "`bd_test`, 100 + 100": lambda: partial(ball.bd_test, *normal(2, 100, 5), 199),
    "`bcov_test`, n = 100, limit": lambda: partial(ball.bcov_test, *normal(2, 100, 5), 0, "limit"),
    "`bcorsis`, 100 x 500": lambda: partial(ball.bcorsis, normal(100, 500), normal(100)),
}


def mean_seconds(name: str, num_threads: int | None, start: Any, results: Any) -> None:
    """No call is left out as a warm-up, since noticing the others is part of the cost."""
    call = BUSY_JOBS[name]()
    with energy.options(num_threads=1):
        call()
    energy.options(num_threads=num_threads)
    start.wait()
    began, calls = time.perf_counter(), 0
    while (spent := time.perf_counter() - began) < SECONDS:
        call()
        calls += 1
    results.put(spent / calls)


def slowest(name: str, num_threads: int | None) -> float:
    context, count = multiprocessing.get_context("spawn"), os.cpu_count() or 1
    start, results = context.Barrier(count), context.Queue()
    for _ in range(count):
        context.Process(target=mean_seconds, args=(name, num_threads, start, results)).start()
    return max(results.get(timeout=600) for _ in range(count))


if __name__ == "__main__":
    print(json.dumps([slowest(sys.argv[1], num_threads) for num_threads in (1, None)]))
