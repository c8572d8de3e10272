"""Time and peak memory of large jobs, each in a fresh process with default options."""

import json
import resource
import sys
import time
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import ball_py as ball
import energy_py as energy


class Task(NamedTuple):
    """`call` takes `arrays` normal arrays of n rows."""

    call: Callable[..., Any]
    arrays: int
    columns: int = 5


TASKS = {
    "`dcor`": Task(energy.dcor, 2),
    "`pdcor`": Task(energy.pdcor, 3),
    "`dcor`, one column": Task(energy.dcor, 2, 1),
    "`kgroups`, k = 5": Task(lambda x: energy.kgroups(x, 5, seed=1), 1),
    "`eqdist_etest`, R = 199": Task(
        lambda x: energy.eqdist_etest(x, [len(x) // 2] * 2, R=199, seed=1), 1
    ),
    "`mvI`": Task(energy.mvI, 2),
    "`bd_test`": Task(lambda x: ball.bd_test(x, size=[len(x) // 2] * 2), 1),
    "`dcov_test`, R = 19": Task(lambda x, y: energy.dcov_test(x, y, R=19, seed=1), 2),
    "`bcov_test`, 19 permutations": Task(lambda x, y: ball.bcov_test(x, y, 19), 2),
    "`dcor_adjusted_test`, R = 199": Task(partial(energy.dcor_adjusted_test, R=199), 3),
    "`dcor_spectral_test`": Task(energy.dcor_spectral_test, 2),
    "`dcor_classif`, 2,000 columns": Task(lambda x: energy.dcor_classif(x, x[:, 0] > 0), 1, 2000),
    "`dcor_interval`, blocks": Task(lambda x, y: energy.dcor_interval(x, y, block_size=2000), 2),
    "`large.dcor_test`": Task(lambda x, y: energy.large.dcor_test(x, y), 2),
    "`e_divisive`, k = 3": Task(lambda x: energy.ecp.e_divisive(x, k=3), 1),
    "`e_agglo`": Task(lambda x: energy.ecp.e_agglo(x), 1),
    "`KGroupsClustering`, 5,000 sampled": Task(
        lambda x: energy.estimators.KGroupsClustering(5, max_samples=5000).fit(x), 1
    ),
}

# The task, n in all, and the most megabytes allowed.
LIMITS = [
    ("`dcor`", 100_000, 250),
    ("`pdcor`", 100_000, 250),
    ("`kgroups`, k = 5", 50_000, 250),
    ("`dcor`, one column", 10**7, 1500),
    ("`eqdist_etest`, R = 199", 50_000, 600),
    ("`mvI`", 2000, 600),
    ("`bd_test`", 20_000, 600),
    ("`dcov_test`, R = 19", 30_000, 1500),
    ("`bcov_test`, 19 permutations", 10_000, 1500),
    ("`dcor_adjusted_test`, R = 199", 30_000, 600),
    ("`dcor_spectral_test`", 30_000, 250),
    ("`dcor_classif`, 2,000 columns", 10_000, 400),
    ("`dcor_interval`, blocks", 10**6, 420),
    ("`large.dcor_test`", 10**6, 420),
    ("`e_divisive`, k = 3", 50_000, 250),
    ("`e_agglo`", 20_000, 250),
    ("`KGroupsClustering`, 5,000 sampled", 10**6, 420),
]


def peak_megabytes() -> float:
    try:  # ru_maxrss can carry over from the parent on Linux
        with open("/proc/self/status", encoding="utf-8") as status:
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) * 1024 / 1e6
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(name: str, n: int) -> dict[str, float]:
    task, generator = TASKS[name], np.random.default_rng(1)
    task.call(*generator.normal(size=(task.arrays, 300, task.columns)))  # loads the kernels
    idle = peak_megabytes()
    arrays = generator.normal(size=(task.arrays, n, task.columns))
    start = time.perf_counter()
    task.call(*arrays)
    return {"seconds": time.perf_counter() - start, "peak": peak_megabytes(), "idle": idle}


def small_call_microseconds(columns: int) -> float:
    x, y = np.random.default_rng(1).normal(size=(2, 30, columns))
    return min(timeit.repeat(lambda: energy.dcor(x, y), number=2000, repeat=20)) / 2000 * 1e6


if __name__ == "__main__":
    name, number = sys.argv[1], int(sys.argv[2])
    print(json.dumps(small_call_microseconds(number) if name == "small" else measure(name, number)))
