"""Jobs on many columns or on square matrices, where the peer to beat is a user who knows NumPy."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import numpy_peers
from job import Inputs, Job, Peer, module, own, release

import energy_py as energy
from energy_py._base.reading.variable import Variable
from energy_py._models.ranks import RankModel


def numpy(call: Callable[..., Any], at_least: float, **options: Any) -> Peer:
    return Peer("NumPy", call, at_least, **options)


def corner(table: np.ndarray, **_: Any) -> np.ndarray:
    """Enough of a large result to show that two sides agree."""
    return table[:20, -20:]


def matrix_job(n: int, p: int, *more: Peer, corrected: bool = False) -> Job:
    return Job(
        f"`dcor_matrix`, {n:,} x {p:,}" + ", corrected" * corrected,
        {"x": (n, p)},
        lambda x: corner(energy.dcor_matrix(x, corrected=corrected)),
        (numpy(partial(numpy_peers.dcor_matrix, corrected=corrected), 2, value=corner), *more),
    )


def with_gaps(inputs: Inputs) -> Inputs:
    gaps = np.random.default_rng(2).random(inputs["x"].shape) < 0.05
    return {"x": np.where(gaps, np.nan, inputs["x"])}


def five_effects(inputs: Inputs) -> Inputs:
    inputs["x"][:, :5] += inputs["y"][:, None]
    return inputs


def screen(method: str, R: int) -> Callable[..., np.ndarray]:
    return lambda x, y: energy.dcor_matrix_test(x, y, method=method, R=R, adjust="none").p_value


def as_distances(inputs: Inputs) -> Inputs:
    return {name: np.asarray(energy.calc_dist(x)) for name, x in inputs.items()}


def u_centred(inputs: Inputs) -> Inputs:
    return {name: np.asarray(energy.Ucenter(x)) for name, x in inputs.items()}


def hclust_job(n: int) -> Job:
    """fastcluster's Ward works on squares, so it is given the roots."""
    ward = Peer(
        "fastcluster",
        lambda d, roots: module("fastcluster").linkage(roots, "ward"),
        3,
        lambda linkage, **_: linkage[:, 2] ** 2,
    )
    return Job(
        f"`energy_hclust`, n = {n:,}",
        {"x": (n, 5)},
        lambda d, roots: energy.energy_hclust(d).height,
        (ward,),
        derive=lambda inputs: {"d": (d := energy.dist(inputs["x"])), "roots": np.asarray(d) ** 0.5},
    )


def ranks_job(n: int) -> Job:
    """NumPy is given our model of the outcome, and is spared the effects."""

    def by_numpy(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        covariates = [Variable("z", column) for column in np.hsplit(z, 3)]
        return numpy_peers.rank_test(x, RankModel(Variable("y", y[:, None]), covariates))

    return Job(
        f"`dcor_matrix_test` given 3 covariates, {n:,} x 20,000",
        {"x": (n, 20_000), "y": (n,), "z": (n, 3)},
        lambda x, y, z: energy.dcor_matrix_test(x, y, covariates=z).p_value.ravel(),
        (numpy(by_numpy, 5, same_result=False),),
    )


RANKS = {"ranks_100": ranks_job(100), "ranks_1000": ranks_job(1000)}

SCREENS = {
    "matrix_30": matrix_job(30, 3000),
    "matrix_120": matrix_job(120, 2000),
    "matrix_250": matrix_job(250, 1200),
    "matrix_1000": matrix_job(1000, 500, release("c9ccd15", 1)),
    "matrix_corrected": matrix_job(120, 2000, corrected=True),
    "matrix_against": Job(
        "`dcor_matrix`, 120 x 5,000 against 20 columns",
        {"x": (120, 5000), "y": (120, 20)},
        lambda x, y: corner(energy.dcor_matrix(x, y)),
        (numpy(numpy_peers.dcor_matrix, 2, value=corner),),
    ),
    "matrix_gaps": Job(
        "`dcor_matrix`, 120 x 500, 5% missing",
        {"x": (120, 500)},
        lambda x: corner(energy.dcor_matrix(x, nan_policy="omit")),
        (numpy(numpy_peers.dcor_matrix_with_gaps, 2, value=corner),),
        derive=with_gaps,
    ),
    "screen": Job(
        "`dcor_matrix_test`, 120 x 2,000 against one column, R = 999",
        {"x": (120, 2000), "y": (120,)},
        screen("permutation", 999),
        (numpy(partial(numpy_peers.screen, permutations=999), 1.5, same_result=False),),
    ),
    "screen_adaptive": Job(
        "the same, adaptive, with five effects, R = 99,999",
        {"x": (120, 2000), "y": (120,)},
        screen("adaptive", 99_999),
        (own('"permutation"', screen("permutation", 99_999), 1 / 30),),
        derive=five_effects,
    ),
    "screen_spectral": Job(
        "`dcor_matrix_test`, spectral, 120 x 2,000",
        {"x": (120, 2000)},
        lambda x: corner(energy.dcor_matrix_test(x, method="spectral").statistic),
        (release("c9ccd15", 5),),
    ),
    "classif": Job(
        "`dcor_classif`, 200 x 20,000",
        {"x": (200, 20_000)},
        lambda x: energy.dcor_classif(x, np.arange(200) % 3)[0],
        (release("c9ccd15", 4),),
    ),
    "regression": Job(
        "`dcor_regression`, 200 x 20,000",
        {"x": (200, 20_000), "y": (200,)},
        lambda x, y: energy.dcor_regression(x, y)[0],
        (release("c9ccd15", 4),),
    ),
    "regression_joint": Job(
        "`dcor_regression`, 200 x 20,000, three columns in y",
        {"x": (200, 20_000), "y": (200, 3)},
        lambda x, y: energy.dcor_regression(x, y)[0],
        (numpy(numpy_peers.scores, 1),),
    ),
    "squares": Job(
        "`dcor` of two distance matrices, 3,000 x 3,000",
        {"x": (3000, 5), "y": (3000, 5)},
        energy.dcor,
        (numpy(lambda x, y: numpy_peers.dcor_of_squares(x, y), 1),),
        derive=as_distances,
    ),
    "u_product": Job(
        "`U_product`, 3,000 x 3,000",
        {"U": (3000, 5), "V": (3000, 5)},
        energy.U_product,
        (numpy(lambda U, V: numpy_peers.u_product(U, V), 0.4),),
        derive=u_centred,
    ),
    "hclust_5000": hclust_job(5000),
    "hclust_15000": hclust_job(15_000),
}
