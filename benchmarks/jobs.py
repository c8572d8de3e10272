"""What is timed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import numpy_peers
from batch_jobs import BATCHES, SINCE_RELEASE
from job import Job, Peer, module, own, release
from screen_jobs import RANKS, SCREENS
from short_jobs import SHORT

import ball_py as ball
import energy_py as energy


def pdist(x: np.ndarray) -> np.ndarray:
    return module("scipy.spatial.distance").pdist(x)


def dcor_from_pdist(pair: tuple[np.ndarray, np.ndarray], **_: Any) -> float:
    a, b = map(module("scipy.spatial.distance").squareform, pair)
    for matrix in (a, b):
        matrix -= matrix.mean(axis=0)
        matrix -= matrix.mean(axis=1, keepdims=True)
    return float(np.sqrt(np.vdot(a, b) / np.sqrt(np.vdot(a, a) * np.vdot(b, b))))


def edist_from_pdist(pooled: np.ndarray, x: np.ndarray) -> float:
    half = len(x) // 2
    within = pdist(x[:half]).sum() + pdist(x[half:]).sum()
    return float((pooled.sum() - 2 * within) / half)


def dcor_loop(function: Callable[..., float], x: np.ndarray) -> list[float]:
    """Every 50th pair of columns; the report scales the time up."""
    pairs = np.transpose(np.triu_indices(x.shape[1], 1))[::LOOP_STRIDE]
    return [function(x[:, i], x[:, j]) for i, j in pairs]


LOOP_STRIDE = 50


def dcor_job(n: int, p: int, index: float = 1, pdist_target: float | None = None) -> Job:
    peers = [
        Peer(
            "PyPI dcor", lambda x, y: module("dcor").distance_correlation(x, y, exponent=index), 1
        ),
        Peer("R energy", f"dcor(x, y, {index})", 1),
    ]
    if index == 1:
        peers.append(Peer("R Rfast", "Rfast::dcor(x, y)$dcor", 1))
        both = Peer("SciPy pdist", lambda x, y: (pdist(x), pdist(y)), pdist_target, dcor_from_pdist)
        peers = [both, peers[-1]] if pdist_target else [both, *peers]
    title = f"`dcor`, n = {n:,}" + (f", {p:,} columns" if p != 5 else "")
    return Job(
        title + (f", index {index}" if index != 1 else ""),
        {"x": (n, p), "y": (n, p)},
        lambda x, y: energy.dcor(x, y, index),
        tuple(peers),
    )


def eqdist_job(columns: tuple[int, ...], at_least: float) -> Job:
    return Job(
        "`eqdist_etest`, 1,000 + 1,000, R = 999" + ("" if columns else ", one column"),
        {"x": (2000, *columns)},
        lambda x: energy.eqdist_etest(x, [1000, 1000], R=999, seed=1).statistic,
        (Peer("R energy", "eqdist.etest(x, c(1000, 1000), R = 999)$statistic", at_least),),
    )


def ball_job(title: str, test: str, shapes: list[tuple[int, int]], count: int, goal: int) -> Job:
    named = {f"x{k}": shape for k, shape in enumerate(shapes)}
    listed = f"list({', '.join(named)})"

    def pypi(**samples: np.ndarray) -> float:
        return getattr(module("Ball"), test)(*samples.values(), num_permutations=count).statistic

    return Job(
        f"`{test}`, {title}, {count} permutations",
        named,
        lambda **s: getattr(ball, test)(list(s.values()), num_permutations=count).statistic,
        (
            Peer("PyPI Ball", pypi, goal),
            Peer(
                "R Ball", f"{test.replace('_', '.')}({listed}, num.permutations={count})$statistic"
            ),
        ),
    )


def bivariate(method: str) -> Peer:
    def call(x: np.ndarray, y: np.ndarray) -> float:
        return module("dcor").distance_correlation_sqr(x, y, method=method)

    return Peer(f"PyPI dcor ({method})", call, 15)


HEADLINE = {
    "dcor": dcor_job(10_000, 5, pdist_target=10),
    "edist": Job(
        "`edist`, 10,000 + 10,000",
        {"x": (20_000, 5)},
        lambda x: energy.edist(x, [10_000, 10_000])[0],
        (
            Peer("SciPy pdist", lambda x: pdist(x), 10, edist_from_pdist),
            Peer("R Rfast", "Rfast::edist(x[1:10000, ], x[-(1:10000), ])"),
        ),
    ),
    "dcor2d": Job(
        "`dcor2d`, n = 2^20",
        {"x": (2**20,), "y": (2**20,)},
        energy.dcor2d,
        (bivariate("mergesort"), bivariate("avl")),
    ),
    "dcov_test": Job(
        "`dcov_test`, n = 1,000, R = 999",
        {"x": (1000, 5), "y": (1000, 5)},
        lambda x, y: energy.dcov_test(x, y, R=999, seed=1).p_value,
        (Peer("R energy", "dcov.test(x, y, R = 999)$p.value", 15),),
    ),
    "pdcov_test": Job(
        "`pdcov_test`, n = 1,000, R = 199",
        {"x": (1000, 5), "y": (1000, 5), "z": (1000, 5)},
        lambda x, y, z: energy.pdcov_test(x, y, z, R=199, seed=1).statistic,
        (Peer("R energy", "pdcov.test(x, y, z, R = 199)$statistic", 50),),
    ),
    "eqdist_etest": eqdist_job((5,), 80),
    "eqdist_etest_1": eqdist_job((), 300),
    "disco": Job(
        "`disco`, 4 x 250, R = 199",
        {"x": (1000, 5)},
        lambda x: energy.disco(x, np.repeat([1, 2, 3, 4], 250), R=199, seed=1).statistic,
        (Peer("R energy", "disco(x, gl(4, 250), R = 199)$statistic", 50),),
    ),
    "mvnorm_test": Job(
        "`mvnorm_test`, n = 1,000, R = 199",
        {"x": (1000, 5)},
        lambda x: energy.mvnorm_test(x, R=199, seed=1).statistic,
        (Peer("R energy", "mvnorm.test(x, R = 199)$statistic", 10),),
    ),
    "energy_hclust": Job(
        "`energy_hclust`, n = 5,000",
        {"x": (5000, 5)},
        lambda d: energy.energy_hclust(d).height,
        (Peer("R energy", "energy.hclust(d)$height", 3, setup="d <- dist(x)"),),
        prepare=lambda inputs: {"d": energy.dist(inputs["x"])},
    ),
    "kgroups": Job(
        "`kgroups`, n = 5,000, k = 5",
        {"x": (5000, 5)},
        lambda x: energy.kgroups(x, 5, seed=1).W,
        (Peer("R energy", "kgroups(x, 5)$W", 25),),
    ),
    "mvI_test": Job(
        "`mvI_test`, n = 150, 3 columns, R = 99",
        {"x": (150, 3), "y": (150, 3)},
        lambda x, y: energy.mvI_test(x, y, R=99, seed=1).statistic,
        (Peer("R energy", "mvI.test(x, y, R = 99)$statistic", 30),),
    ),
    "bd_test": ball_job("250 + 250", "bd_test", [(250, 5)] * 2, 999, 60),
    "bd_test_4": ball_job("4 x 125", "bd_test", [(125, 5)] * 4, 199, 30),
    "bcov_test": ball_job("n = 500", "bcov_test", [(500, 5)] * 2, 199, 35),
    "bcov_test_3": ball_job(
        "3 variables of 2 columns, n = 200", "bcov_test", [(200, 2)] * 3, 99, 150
    ),
    "bcorsis": Job(
        "`bcorsis`, 150 x 3,000",
        {"x": (150, 3000), "y": (150, 1)},
        lambda x, y: np.sort(ball.bcorsis(x, y).ix),
        (
            Peer(
                "PyPI Ball",
                lambda x, y: module("Ball").bcorsis(y, x, [1] * x.shape[1]),
                12,
                lambda chosen, **_: np.sort(np.ravel(chosen)),
            ),
            Peer("R Ball", "sort(bcorsis(x, y)$ix) - 1"),
        ),
    ),
}

OTHER_SHAPES = {
    "dcor_2": dcor_job(4000, 2),
    "dcor_20": dcor_job(4000, 20),
    "dcor_1000": dcor_job(1000, 1000),
    "dcor_half": dcor_job(4000, 5, index=0.5),
    "dcor_matrix": Job(
        "`dcor_matrix`, 1,000 x 500",
        {"x": (1000, 500)},
        lambda x: energy.dcor_matrix(x)[np.triu_indices(500, 1)][::LOOP_STRIDE],
        (
            Peer(
                "loop over PyPI dcor",
                lambda x: dcor_loop(module("dcor").distance_correlation, x),
                20,
            ),
            Peer("loop over our dcor", lambda x: dcor_loop(energy.dcor, x)),
        ),
    ),
}


def small_job(
    name: str, n: int, ours: Callable[..., Any], *peers: Peer, detail: str = ""
) -> dict[str, Job]:
    shapes = {"x": (n, 5), "y": (n, 5)}
    return {f"{name}_{n}": Job(f"`{name}`, n = {n}{detail}", shapes, ours, peers, small=True)}


def small_tests(n: int, dcov_target: float, eqdist_target: float) -> dict[str, Job]:
    sizes = [n // 2] * 2
    eqdist = f"eqdist.etest(x, c({n // 2}, {n // 2}), R = 199)$p.value"
    return small_job(
        "dcov_test", n, lambda x, y: energy.dcov_test(x, y, R=199).p_value,
        Peer("R energy", "dcov.test(x, y, R = 199)$p.value", dcov_target), detail=", R = 199",
    ) | small_job(
        "eqdist_etest", n, lambda x, y: energy.eqdist_etest(x, sizes, R=199).p_value,
        Peer("R energy", eqdist, eqdist_target), detail=", R = 199",
    )  # fmt: skip


def groups_job(title: str, sizes: list[int], R: int, at_least: float, against_r: bool) -> Job:
    call = f"eqdist.etest(x, c({', '.join(map(str, sizes))}), R = {R})$p.value"
    return Job(
        f"`eqdist_etest`, {title}, 50 columns, R = {R}",
        {"x": (sum(sizes), 50)},
        lambda x: energy.eqdist_etest(x, sizes, R=R, seed=1).p_value,
        (Peer("R energy", call, at_least) if against_r else release("f62b882", at_least),),
    )


def anderson_darling(x: np.ndarray) -> float:
    stats, known = module("scipy.stats"), {"loc": 0, "scale": 1}
    options = {"known_params": known, "statistic": "ad", "n_mc_samples": 999}
    return stats.goodness_of_fit(stats.norm, x, **options).pvalue


UNEQUAL = [*range(23, 92), 67]
LETTERS = np.array(list("abcdef"))
PERMUTED = ", 199 permutations"

SMALL_TESTS = small_tests(10, 1, 1) | small_tests(30, 3, 3) | small_tests(100, 6, 6)

# What scripts do: loops of small tests, and the shapes beside the tuned ones.
SCRIPTS = {
    **small_job(
        "edist", 30, lambda x, y: energy.edist(x, [15, 15])[0],
        Peer("R energy", "edist(x, c(15, 15))", 2),
    ),
    **small_job("bcor", 30, ball.bcor, release("f62b882", 6)),
    **small_job(
        "bd_test", 30, lambda x, y: ball.bd_test(x[:15], y[:15], 199).p_value,
        release("f62b882", 4), detail=PERMUTED,
    ),
    **small_job(
        "bcov_test", 30, lambda x, y: ball.bcov_test(x, y, 199).p_value, release("f62b882", 2.5),
        detail=PERMUTED,
    ),
    "groups_20": groups_job("20 groups of 200", [200] * 20, 199, 50, True),
    "groups_200": groups_job("200 groups of 20", [20] * 200, 199, 50, True),
    "groups_70": groups_job("70 unequal groups, n = 4,000", UNEQUAL, 199, 15, True),
    "groups_uneven": groups_job("100 + 2,000", [100, 2000], 999, 3, False),
    "gof_etest": Job(
        "`gof_etest`, a frozen normal law, n = 200, R = 999",
        {"x": (200,)},
        lambda x: energy.gof_etest(x, module("scipy.stats").norm()).p_value,
        (Peer("SciPy's Anderson-Darling", anderson_darling, 0.2, same_result=False),),
    ),
    "embeddings": Job(
        "`energy_distance`, 3,000 + 3,000, 768 columns",
        {"x": (3000, 768), "y": (3000, 768)},
        energy.energy_distance,
        (Peer("NumPy, blocked product", numpy_peers.energy_distance, 2.5),),
    ),
    "dcor_factor": Job(
        "`dcor`, one column and a factor, n = 20,000",
        {"x": (20_000,), "y": (20_000,)},
        energy.dcor,
        (release("f62b882", 15),),
        prepare=lambda v: {"x": v["x"], "y": LETTERS[(9 * v["y"]).astype(int) % 6]},
    ),
    "bcorsis_400": Job(
        "`bcorsis`, 400 x 1,000",
        {"x": (400, 1000), "y": (400, 1)},
        lambda x, y: ball.bcorsis(x, y).ix,
        (release("f62b882", 2.5),),
    ),
    "bcov_test_1": Job(
        f"`bcov_test`, one column each, n = 500{PERMUTED}",
        {"x": (500,), "y": (500,)},
        lambda x, y: ball.bcov_test(x, y, 199).p_value,
        (release("f62b882", 2),),
    ),
}  # fmt: skip


def spectral_job(columns: int, at_most: float) -> Job:
    return Job(
        f"`dcor_spectral_test`, 10,000 x {columns}",
        {"x": (10_000, columns), "y": (10_000, columns)},
        lambda x, y: energy.dcor_spectral_test(x, y).p_value,
        (own("`dcor`", energy.dcor, at_most),),
    )


def interval_job(columns: int) -> Job:
    return Job(
        f"`dcor_interval`, 10,000 x {columns}",
        {"x": (10_000, columns), "y": (10_000, columns)},
        lambda x, y: energy.dcor_interval(x, y).estimate,
        (own("`bcdcor`", energy.bcdcor, 5),),
    )


def million_job(title: str, call: Callable[..., Any]) -> Job:
    tenth = own("`dcor` on a tenth of the rows", lambda x, y: energy.dcor(x[::10], y[::10]), 1)
    shapes = {"x": (10**6, 5), "y": (10**6, 5)}
    return Job(f"{title}, a million rows", shapes, lambda x, y: call(x, y).n, (tenth,))


SCREEN = np.repeat(np.arange(201), [2000] + [100] * 200)


def screen_by_loop(x: np.ndarray) -> list[float]:
    pooled = (np.r_[x[group == SCREEN], x[:2000]] for group in range(1, 201))
    return [energy.eqdist_etest(rows, [100, 2000], R=999).statistic for rows in pooled]


def three_changes(x: np.ndarray) -> np.ndarray:
    result = energy.ecp.e_divisive(x + (np.arange(len(x)) * 4 // len(x) % 2)[:, None], seed=1)
    assert result.k_hat == 4
    return result.estimates


# Jobs that no peer has, beside what users would otherwise run.
YARDSTICKS = {
    "spectral": spectral_job(5, 25),
    "spectral_1": spectral_job(1, 25),
    "spectral_matrix": Job(
        "`dcor_matrix_test`, spectral, 1,000 x 500",
        {"x": (1000, 500)},
        lambda x: energy.dcor_matrix_test(x, method="spectral").p_value[0, 1],
        (own("`dcor_matrix`", lambda x: energy.dcor_matrix(x)[0, 1], 3),),
    ),
    "pairwise": Job(
        "`pairwise_etest`, 200 groups of 100 against 2,000, 50 columns, R = 999",
        {"x": (len(SCREEN), 50)},
        lambda x: energy.pairwise_etest(x, SCREEN, control=0, adjust="BH").statistic,
        (Peer("our `eqdist_etest`, group by group", screen_by_loop),),
    ),
    "adjusted": Job(
        "`dcor_adjusted_test`, n = 4,000, three covariates, R = 999",
        {"x": (4000, 5), "y": (4000, 5), "z": (4000, 3)},
        lambda x, y, z: energy.dcor_adjusted_test(x, y, z).p_value,
        (own("`dcov_test`", lambda x, y, z: energy.dcov_test(x, y, R=999).p_value, 1),),
    ),
    "disco_model": Job(
        "`disco_model`, n = 4,000, a number and two factors, R = 999",
        {"x": (4000, 5), "z": (4000, 3)},
        lambda x, z: (
            energy.disco_model(
                x, "age + a + b", {"age": z[:, 0], "a": z[:, 1] > 0, "b": z[:, 2] > 0}
            ).p_value
        ),
        (own("`dcov_test`", lambda x, z: energy.dcov_test(x, z, R=999).p_value, 1),),
    ),
    "interval": interval_job(5),
    "interval_1": interval_job(1),
    "million_dcor": million_job(
        "`dcor_interval`, blocks", partial(energy.dcor_interval, block_size=2000)
    ),
    "million_distance": million_job(
        "`energy_distance_interval`, blocks",
        partial(energy.energy_distance_interval, block_size=2000),
    ),
    "million_dcor_test": million_job(
        "`large.dcor_test`", lambda x, y: energy.large.dcor_test(x, y)
    ),
    "million_etest": million_job(
        "`large.eqdist_etest`", lambda x, y: energy.large.eqdist_etest(x, groups=y[:, 0] > 0)
    ),
    "e_agglo": Job(
        "`e_agglo`, 20,000 x 5",
        {"x": (20_000, 5), "y": (20_000, 5)},
        lambda x, y: energy.ecp.e_agglo(x).fit.max(),
        (own("`dcor`", energy.dcor, 20),),
    ),
    "e_divisive": Job(
        "`e_divisive`, 1,000 x 5, three changes",
        {"x": (1000, 5), "y": (1000, 5)},
        lambda x, y: three_changes(x),
        (own("`dcov_test`, R = 999", lambda x, y: energy.dcov_test(x, y, R=999).p_value, 2),),
    ),
}

YARDSTICKS |= SINCE_RELEASE
JOBS = HEADLINE | SMALL_TESTS | SCRIPTS | SHORT | BATCHES | RANKS | SCREENS | OTHER_SHAPES
JOBS |= YARDSTICKS
