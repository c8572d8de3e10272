"""The Windows wheel under Wine against the Linux build. Run `make test-windows` first."""

import json
import subprocess
import sys
import timeit
from pathlib import Path

import numpy as np

import ball_py as ball
import energy_py as energy

ROOT = Path(__file__).parents[1]
ROUNDS = 4
x, y = np.random.default_rng(1).normal(size=(2, 8000, 5))
JOBS = {
    "dcor, 8,000 x 5": lambda: energy.dcor(x, y),
    "eqdist_etest, 2,000 x 5, R = 999": lambda: energy.eqdist_etest(x[:2000], [1000] * 2, R=999),
    "bd_test, 2 x 400 x 5, 999 replicates": lambda: ball.bd_test(x[:400], y[:400], 999),
}


def seconds() -> list[list[float]]:
    """For each job, the best of three runs on one thread and on two."""

    def best(job: str, threads: int) -> float:
        with energy.options(num_threads=threads):
            return min(timeit.repeat(JOBS[job], number=1, repeat=3))

    return [[best(job, 1), best(job, 2)] for job in JOBS]


def main() -> None:
    pythons = [sys.executable], ["bash", "tools/windows/python.sh"]
    rounds = [
        [
            json.loads(subprocess.check_output([*python, "benchmarks/windows.py", "-"], cwd=ROOT))
            for python in pythons
        ]
        for _ in range(ROUNDS)
    ]
    print("| Job | Windows / Linux, one thread | Gain from two threads: Linux | Windows |")
    for job, linux, windows in zip(JOBS, *np.min(rounds, axis=0), strict=True):
        ratios = windows[0] / linux[0], linux[0] / linux[1], windows[0] / windows[1]
        print(f"| {job} | {' | '.join(f'{ratio:.2f}' for ratio in ratios)} |")


if __name__ == "__main__":
    print(json.dumps(seconds())) if sys.argv[1:] else main()
