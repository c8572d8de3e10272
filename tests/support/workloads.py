"""One call of each kind of parallel loop, large enough to be shared among threads or workers."""

import time

import numpy as np
from calls import figures

import ball_py as ball
import energy_py as energy
from energy_py._runtime import memory, remote, threads

_generator = np.random.default_rng(1)
x, y, z = _generator.normal(size=(3, 400, 3))
long_x, long_y = _generator.normal(size=(2, 70_000))
wide, snp = _generator.normal(size=(60, 1100)), _generator.integers(3, size=(60, 70))
long_pair = _generator.normal(size=(2, 900, 3))
groups = np.arange(400) % 30

WORKLOADS = {
    "pdcor": lambda: energy.pdcor(x, y, z),
    "dcor, one column": lambda: energy.dcor(long_x, long_y),
    "dcov_test": lambda: energy.dcov_test(x, y, R=300, seed=1),
    "dcov_test, in lanes": lambda: energy.dcov_test(x, y[:, 0], R=300, seed=1),
    "dcov_test, labels": lambda: energy.dcov_test(x, groups.astype(str), R=1100, seed=1),
    "dcor, wide": lambda: energy.dcor(wide, wide[::-1]),
    "batch.dcor": lambda: energy.batch.dcor(wide.T, wide[:, 0]),
    "dcov_test, one column": lambda: energy.dcov_test(x[:, 0], y[:, 0], R=150, seed=1),
    "eqdist_etest": lambda: energy.eqdist_etest(x, [100, 130, 170], R=150, seed=1),
    "disco": lambda: energy.disco(x, groups, R=299, seed=1),
    "dcor_adjusted_test": lambda: energy.dcor_adjusted_test(x, y, z, R=1100, seed=1),
    "disco_model": lambda: energy.disco_model(
        energy.dist(x), "age + g", {"age": z[:, 0], "g": groups % 2}, clusters=groups, seed=1
    ),
    "dcor_interval, clusters": lambda: tuple(
        energy.dcor_interval(*long_pair, clusters=np.arange(900) // 7)
    ),
    "mvI_test": lambda: energy.mvI_test(x, y, R=5, seed=1),
    "mvnorm_test": lambda: energy.mvnorm_test(x, R=20, seed=1),
    "poisson_tests": lambda: energy.poisson_tests(groups, R=150, seed=1),
    "dcor_matrix_test": lambda: energy.dcor_matrix_test(wide[:, :20], R=30, adjust="none", seed=1),
    "dcor_matrix, gaps": lambda: energy.dcor_matrix(
        np.where(wide > 2, np.nan, wide)[:, :200], nan_policy="omit"
    ),
    "dcor_matrix_test, adaptive": lambda: energy.dcor_matrix_test(
        wide, wide[:, 0], method="adaptive", R=999, adjust="none", seed=1
    ),
    "pairwise_etest, adaptive": lambda: energy.pairwise_etest(
        x, groups * (groups < 5), control=0, method="adaptive", seed=1
    ),
    "dcor_spectral_test": lambda: energy.dcor_spectral_test(*long_pair),
    "dcor_interval": lambda: tuple(energy.dcor_interval(*long_pair)),
    "dcor_interval, blocks": lambda: tuple(
        energy.dcor_interval(*long_pair, block_size=300, seed=1)
    ),
    "large.dcor_test": lambda: energy.large.dcor_test(long_x[:9000], long_y[:9000], seed=1),
    "dcor_regression": lambda: energy.dcor_regression(x, y),
    "pairwise_etest": lambda: energy.pairwise_etest(
        x, groups * (groups < 5), control=0, R=2500, seed=1
    ),
    "dcor_lags": lambda: energy.dcor_lags(x, y, 5, R=199, seed=1).p_adjusted,
    "dcor_lags, sorted": lambda: energy.dcor_lags(long_x[:900], R=199, seed=1).p_adjusted,
    "e_agglo": lambda: energy.ecp.e_agglo(x, np.arange(len(x)) // 80).fit,
    "e_divisive": lambda: energy.ecp.e_divisive(x, R=99, seed=1).p_values,
    "energy_hclust": lambda: energy.energy_hclust(energy.dist(wide.T)).height,
    "kgroups": lambda: energy.kgroups(np.c_[long_x, long_y][:6000], 3, 99, seed=1).within,
    "bd_test": lambda: ball.bd_test(x[:99], y[:99], 300),
    "bd_test, three groups": lambda: ball.bd_test(x, size=[100, 130, 170], num_permutations=9),
    "bd_test, limit": lambda: ball.bd_test(x[:99], y[:99], method="limit"),
    "bcov_test": lambda: ball.bcov_test(x[:99], y[:99]),
    "bcov_test, one column": lambda: ball.bcov_test(x[:, 0], y[:, 0], 3),
    "bcov_test, mutual": lambda: ball.bcov_test([x[:99], y[:99], z[:99]]),
    "bcorsis": lambda: ball.bcorsis(wide, wide[:, 0]).complete_info.statistic,
    "bd_gwas_test": lambda: ball.bd_gwas_test(
        wide[:, 0], snp, "permute", True, 1400, verbose=False
    ),
}


def all_bits(name):
    result = WORKLOADS[name]()
    return np.r_[figures(result), np.ravel(getattr(result, "null_distribution", []))].tobytes()


# Tasks for executors, whose workers can import this module but not the tests.


def jobs_held(_):
    return len(remote._jobs)


def fail_at_forty(k):
    time.sleep(0.002)
    return 1 / (k - 40)


def resources(_):
    return threads.most_threads(), memory.budget()
