"""A user's script, for test_types.py. mypy must accept it, and need every `type: ignore` in it."""

from typing import assert_type

import numpy as np

import ball_py as ball
import energy_py as energy
from energy_py import Disco, HTest, rfast
from energy_py.datasets import iris

x, y, g = iris[0:50, 0:4], energy.rnorm(50), ["a", "b"] * 25
count: int = 19
method: str = "original"

assert_type(energy.__version__ + ball.__version__, str)
assert_type(energy.dcor(x, list(range(50))), float)
assert_type(energy.dcor({"a": y}, energy.dist(x), weights=y**2), float)
assert_type(energy.dcov_test(x, g, R=count, seed=np.random.default_rng(1)).p_value, float)
assert_type(energy.dcov2d(y, y), float)
assert_type(energy.dcov2d(y, y, all_stats=True)["dvarX"], float)
assert_type(energy.dcor_matrix(x), np.ndarray)
assert_type(energy.dcor_matrix_test(x, R=199).p_adjusted, np.ndarray)
assert_type(energy.dcor_classif(x, g)[1], np.ndarray)
assert_type(energy.pairwise_etest(x, g, control="a").p_adjusted, np.ndarray)
assert_type(energy.ecp.e_divisive(y, min_size=10).k_hat, int)
assert_type(energy.ecp.e_agglo(y, g[::2] + g[1::2], penalty=lambda s: -len(s)).fit, np.ndarray)
assert_type(energy.dcor(x, y, affine=True), float)
assert_type(energy.p_adjust([0.01, 0.5], "BH"), np.ndarray)

assert_type(energy.eqdist_etest(x, [25, 25], R=count), HTest)
assert_type(energy.eqdist_etest(x, [25, 25], False, "discoF", count), Disco)
assert_type(energy.eqdist_etest(x, [25, 25], method="discoB"), float)
assert_type(energy.eqdist_etest(x, [25, 25], method="discoB", R=count, seed=1), HTest)
assert_type(energy.eqdist_etest(x, [25, 25], method=method, R=count), HTest | Disco | float)
assert_type(energy.disco(x, g, R=99).p_value, np.ndarray)
assert_type(energy.disco(x, g, R=99, method="discoB"), HTest)
assert_type(energy.disco_between(x, g), float)
assert_type(energy.disco_between(x, g, R=count).p_value, float)
assert_type(energy.edist(x, np.array([25, 25]))[0], float)

assert_type(energy.kgroups(x, 2, 50).fitted("groups"), list[np.ndarray])
assert_type(energy.fitted(energy.kgroups(x, 2, 50)), np.ndarray)
assert_type(energy.sample(5), np.ndarray)
assert_type(rfast.edist(x, x), float)
assert_type(rfast.edist([x, x, x]), np.ndarray)

assert_type(ball.bd_test(x, x).p_value, float)
assert_type(ball.bd_test(x, x, 99, "limit"), ball.BallTest)
assert_type(ball.bd_test(x, x, 0), float)
assert_type(ball.bd_test([x, x], num_permutations=0), float)
assert_type(ball.bd_test(x, x, num_permutations=0, method="limit"), ball.BallTest)
assert_type(ball.bd_test("y ~ g", data={"y": y, "g": g}), ball.BallTest)
assert_type(ball.bcov_test(x, y).complete_info.statistic[0], float)
assert_type(ball.bcov_test(x, y, num_permutations=0), float)


def mistakes() -> None:
    print(ball.bd_test(x, x).p_vaule)  # type: ignore[attr-defined]
    print(ball.bcov_test(x, y, 0).p_value)  # type: ignore[attr-defined]
    print(energy.eqdist_etest(x, [25, 25], R=9).p_vaule)  # type: ignore[attr-defined]
    print(energy.disco(x, g, R=9).estimate)  # type: ignore[attr-defined]
    print(energy.disco_between(x, g).p_value)  # type: ignore[attr-defined]
    print(energy.dcor_matrix(x).p_value)  # type: ignore[attr-defined]
    energy.dcor(x, 3)  # type: ignore[arg-type]
    energy.dcov_test(x, y, R="199")  # type: ignore[arg-type]
    energy.disco(x, g, sead=1)  # type: ignore[call-overload]
