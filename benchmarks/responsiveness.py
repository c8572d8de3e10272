"""The longest that a signal such as Ctrl-C would wait, in the first seconds of a long call."""

import contextlib
import signal
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import ball_py as ball
import energy_py as energy

SECONDS = 4


def normal(*shape: int) -> np.ndarray:
    return np.random.default_rng(1).normal(size=shape)


# Each entry makes its inputs, and returns the call.
LONG_CALLS: dict[str, Callable[[], Callable[[], Any]]] = {
    "`dcor`, n = 10^6": lambda: partial(energy.dcor, *normal(2, 10**6, 5)),
    "`dcor`, n = 20,000, 2,000 columns": lambda: partial(energy.dcor, *normal(2, 20_000, 2000)),
    "`dcov_test`, one column, n = 10^7": lambda: partial(energy.dcov_test, *normal(2, 10**7), R=99),
    "`dcov_test`, n = 15,000": lambda: partial(energy.dcov_test, *normal(2, 15_000, 5), R=999),
    "`eqdist_etest`, one column, n = 10^7": lambda: partial(
        energy.eqdist_etest, normal(10**7), [5 * 10**6] * 2, R=999
    ),
    "`dcor_adjusted_test`, n = 50,000": lambda: partial(
        energy.dcor_adjusted_test, *normal(3, 50_000, 3)
    ),
    "`mvI`, n = 50,000": lambda: partial(energy.mvI, *normal(2, 50_000, 2)),
    "`mvnorm_e`, n = 10^6": lambda: partial(energy.mvnorm_e, normal(10**6, 5)),
    "`energy_hclust`, n = 15,000": lambda: partial(
        energy.energy_hclust, energy.dist(normal(15_000, 2))
    ),
    "`kgroups`, n = 10^6": lambda: partial(energy.kgroups, normal(10**6, 5), 5),
    "`dcor_matrix`, 5,000 x 2,000": lambda: partial(energy.dcor_matrix, normal(5000, 2000)),
    "`dcor_spectral_test`, n = 50,000": lambda: partial(
        energy.dcor_spectral_test, *normal(2, 50_000, 2)
    ),
    "`pairwise_etest`, 500 groups of 500 against 50,000": lambda: partial(
        energy.pairwise_etest,
        normal(300_000, 5),
        np.arange(300_000).clip(49_999) // 500,
        control=99,
        adjust="BH",
    ),
    "`e_divisive`, n = 30,000": lambda: partial(energy.ecp.e_divisive, normal(30_000, 5)),
    "`bd_test`, n = 200,000": lambda: partial(ball.bd_test, *normal(2, 10**5, 5), 999),
    "`bcov_test`, one column, n = 60,000": lambda: partial(ball.bcov_test, *normal(2, 60_000)),
    "`bcov_test`, 3 variables, n = 5,000": lambda: partial(ball.bcov_test, [*normal(3, 5000, 2)]),
    "`bcorsis`, 5,000 x 6,000": lambda: partial(ball.bcorsis, normal(5000, 6000), normal(5000)),
}


def longest_wait(call: Callable[[], Any]) -> float:
    """Python runs a signal's handler only when it has control, so the gaps between runs tell."""
    moments = [time.perf_counter()]

    def handle(*_: Any) -> None:
        moments.append(time.perf_counter())
        if moments[-1] - moments[0] > SECONDS:
            raise KeyboardInterrupt
        signal.setitimer(signal.ITIMER_REAL, 0.005)

    signal.signal(signal.SIGALRM, handle)
    signal.setitimer(signal.ITIMER_REAL, 0.005)
    with contextlib.suppress(KeyboardInterrupt):
        call()
    signal.setitimer(signal.ITIMER_REAL, 0)
    return float(np.diff([*moments, time.perf_counter()]).max())


if __name__ == "__main__":
    print(longest_wait(LONG_CALLS[sys.argv[1]]()))
