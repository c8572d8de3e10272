"""Calls to R's generators in every regime of their parameters, each with its Python twin.

`n` is the number of draws.
"""

import numpy as np

import energy_py as energy

SIGMA = "matrix(c(4, 2, -1, 2, 3, 0.5, -1, 0.5, 5), 3)"
sigma = [[4, 2, -1], [2, 3, 0.5], [-1, 0.5, 5]]
AR = "0.5^abs(outer(1:10, 1:10, '-'))"
ar = 0.5 ** abs(np.subtract.outer(np.arange(10), np.arange(10)))


def in_r(value):
    return f"c({', '.join(map(in_r, value))})" if isinstance(value, list) else str(value).title()


def regimes(name, *settings, **keywords):
    named = "".join(f", {key} = {in_r(value)}" for key, value in keywords.items())
    return {
        f"{name}(n, {', '.join(map(in_r, arguments))}{named})": lambda n, a=arguments: getattr(
            energy, name
        )(n, *a, **keywords)
        for arguments in (s if isinstance(s, tuple) else (s,) for s in settings)
    }


def weighted(weights, values):
    return {
        f"sample({len(values)}, n, TRUE, {weights}) - 1": lambda n: energy.sample(
            len(values), n, True, values
        ),
        f"replicate(n %/% 100 + 1, sample({len(values)}, 3, prob = {weights})) - 1": lambda n: [
            energy.sample(len(values), 3, prob=values) for _ in range(n // 100 + 1)
        ],
    }


# These equal R's bit for bit.
EXACT = {
    **regimes("runif", (0, 1), (-1, [2, -1, 5])),
    **regimes("rnorm", (0, 1), ([1, 2], [0, 1, 2])),
    **regimes("rexp", 3),
    **regimes("rlnorm", (1, 2)),
    **regimes("rpois", 0.3, 9.99, 10, [0, 4, 17.5, 1e6]),
    **regimes("rcauchy", (0, 1), ([1, -2], [0.5, 0, 3])),
    **regimes("rgamma", 0.001, 0.3, 0.999, 1, 2.5, 3.686, 3.7, 13.022, 13.1, 200, 1e9),
    **regimes("rgamma", ([0, 0.5, 7], [2, 0.1])),
    **regimes("rgamma", [0.2, 5], scale=[3, 0, 0.1]),
    **regimes("rchisq", 1, 2, 9.5, [0, 3, 40], (3, 2), ([0, 5], [0, 0.5, 60])),
    **regimes("rt", 0.5, 1, 2, 5, 30, [3, np.inf], (4, 0), ([2, 9], [1, -3, 0])),
    **regimes("rbeta", (0.001, 0.002), (0.5, 0.5), (0.3, 4), (4, 0.3), (1, 1), (1, 3), (3, 1)),
    **regimes("rbeta", (1.01, 1.01), (2, 2), (2, 7), (7, 2), (900, 1e5), ([0, 2], [0, 0.5, 3])),
    **regimes("rbeta", (2, 3, 0), ([0.5, 4], 3, [1, 30, 2])),
    **regimes("rbinom", (1, 0.5), (2, 0.1), (20, 0.9), (59, 0.5), (10**6, 1e-5), (60, 0.5)),
    **regimes("rbinom", (100, 0.3), (100, 0.7), (3000, 0.01), (5000, 0.4), (10**6, 0.999)),
    **regimes("rbinom", (10**9, 0.3), (2**31 - 2, 0.5), ([0, 3, 400], [0, 1, 0.2, 0.6])),
    **weighted("c(0.2, 0.5, 0.3)", [0.2, 0.5, 0.3]),
    **weighted("rep(1, 7)", np.ones(7)),
    **weighted("0:99 %% 4", np.arange(100) % 4),
    **weighted("rep(1, 200)", np.ones(200)),
    **weighted("rep(1, 201)", np.ones(201)),
    **weighted("rep(0.1, 300)", np.full(300, 0.1)),
    **weighted("0:999 %% 7", np.arange(1000) % 7),
    **weighted("1 / (1:5000)", 1 / np.arange(1, 5001)),
    **weighted("1 / (1:5000)^2", 1 / np.arange(1, 5001) ** 2),
    "sample(900, prob = 1:900 %% 5 + 1) - 1": lambda n: energy.sample(
        900, prob=np.arange(1, 901) % 5 + 1
    ),
    "rpois(n, rbind(c(1, 200), c(100, 300)))": lambda n: energy.rpois(n, [[1, 200], [100, 300]]),
    "rbinom(n, c(3e9, 5), 0.3)": lambda n: energy.rbinom(n, [3e9, 5], 0.3),
    "rbinom(n %/% 100, 3e9, c(1e-9, 1e-5))": lambda n: energy.rbinom(n // 100, 3e9, [1e-9, 1e-5]),
    "sample(1) - 1": lambda n: energy.sample(1),
    "sample(n) - 1": energy.sample,
    "sample(1025, 600) - 1": lambda n: energy.sample(1025, 600),
    "sample(7, n, TRUE) - 1": lambda n: energy.sample(7, n, True),
    "sample(2e7, n) - 1": lambda n: energy.sample(2e7, n),
    "sample(c(5, 7, 11), 2)": lambda n: energy.sample([5, 7, 11], 2),
}

# These go through BLAS, and so agree to rounding.
ROUNDED = {
    f"t(MASS::mvrnorm(n, 1:3, {SIGMA}))": lambda n: energy.mvrnorm(n, [1, 2, 3], sigma),
    f"MASS::mvrnorm(1, 1:3, {SIGMA})": lambda n: energy.mvrnorm(1, [1, 2, 3], sigma),
    f"t(MASS::mvrnorm(n, rep(0, 10), {AR}))": lambda n: energy.mvrnorm(n, np.zeros(10), ar),
    "t(MASS::mvrnorm(n, 1:4, diag(4)))": lambda n: energy.mvrnorm(n, [1, 2, 3, 4], np.eye(4)),
    "t(MASS::mvrnorm(n, 1:3, diag(c(2, 5, 2))))": lambda n: energy.mvrnorm(
        n, [1, 2, 3], np.diag([2, 5, 2])
    ),
    "t(MASS::mvrnorm(n, 1:2, 0.3 + diag(0.7, 2)))": lambda n: energy.mvrnorm(
        n, [1, 2], [[1, 0.3], [0.3, 1]]
    ),
    "MASS::mvrnorm(n, 5, 2)": lambda n: energy.mvrnorm(n, 5, 2),
    f"t(MASS::mvrnorm(n + 4, 1:3, {SIGMA}, empirical = TRUE))": lambda n: energy.mvrnorm(
        n + 4, [1, 2, 3], sigma, empirical=True
    ),
    "t(mvtnorm::rmvnorm(n, 1:2))": lambda n: energy.rmvnorm(n, [1, 2]),
    "t(mvtnorm::rmvnorm(n, sigma = 0.5 + diag(0.5, 6)))": lambda n: energy.rmvnorm(
        n, sigma=0.5 + 0.5 * np.eye(6)
    ),
    f"t(mvtnorm::rmvnorm(n, 1:3, {SIGMA}, pre0.9_9994 = TRUE))": lambda n: energy.rmvnorm(
        n, [1, 2, 3], sigma, pre0_9_9994=True
    ),
    **{
        f"t(mvtnorm::rmvnorm(n, 1:3, {SIGMA}, '{method}'))": lambda n, m=method: energy.rmvnorm(
            n, [1, 2, 3], sigma, m
        )
        for method in ("eigen", "svd", "chol")
    },
}
