"""
How much power is left when tails are heavy?
============================================

This simulates how often four tests reject at the 10% level, as the tails of a t distribution grow
heavier. It is ``power_study.R`` line by line, and with the same seed it prints the same table.
"""

import numpy as np
from matplotlib import pyplot

from energy_py import (
    dcov_test,
    disco,
    eqdist_etest,
    mvnorm_test,
    mvrnorm,
    rbinom,
    rchisq,
    rt,
    sample,
    set_seed,
)

n = 30
runs = 50
Sigma = 0.6 ** abs(np.subtract.outer(range(3), range(3)))


def heavy(df: int) -> np.ndarray:
    """Multivariate t: normal rows, each divided by a chi."""
    return mvrnorm(n, np.zeros(3), Sigma) / np.sqrt(rchisq(n, df) / df)[:, None]


def one_run(df: int) -> list[float]:
    x = heavy(df)
    shift = sample([0, 1.5, 4], n, replace=True, prob=[0.6, 0.2, 0.2])
    mixture = heavy(df) + shift[:, None]
    y = abs(x[:, 0]) + rt(n, df)
    return [
        eqdist_etest(np.vstack([x, mixture]), [n, n], R=99).p_value,
        disco(mixture, rbinom(n, 1, np.where(shift > 0, 0.8, 0.3)), R=19).p_value[0],
        dcov_test(x, y, R=99).p_value,
        mvnorm_test(x, R=10).p_value,
    ]


set_seed(2024)
print(f"{'df':>4}{'eqdist':>8}{'disco':>8}{'dcov':>8}{'mvnorm':>8}")
powers = {}
for df in (100, 10, 5, 2, 1):
    powers[df] = power = (np.array([one_run(df) for _ in range(runs)]) <= 0.1).mean(axis=0)
    print(f"{df:4d}", *(f"{share:8.2f}" for share in power), sep="")

figure, ax = pyplot.subplots(layout="constrained")
tests = ["eqdist_etest", "disco", "dcov_test", "mvnorm_test"]
ax.plot(list(map(str, powers)), list(powers.values()), "o-", label=tests)
ax.set(xlabel="degrees of freedom (fewer give heavier tails)", ylabel="share of runs that reject")
figure.legend(loc="outside upper center", ncols=4)
pyplot.show()
