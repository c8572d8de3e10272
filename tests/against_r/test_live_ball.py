"""ball_py against R's Ball and gam packages where they are installed, on fresh inputs and seeds."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ball_py as ball
from ball_py._screening.residuals import residuals

N = 40


@pytest.fixture(params=[15, 1], ids=["smooth", "rounded"])
def data(request, fresh):
    def draw(*shape):
        return np.round(fresh.normal(size=shape), request.param)

    directions, response = fresh.normal(size=(9, 3)), fresh.normal(size=N)
    response[1] = 0.5  # R misreads a response whose second value lies in [1, 2)
    return {
        "x": draw(N, 3), "y": draw(N, 2), "u": draw(N), "v": draw(N), "seed": fresh.integers(9999),
        "wide": fresh.normal(size=(N, 60)), "w": response, "shapes": fresh.normal(size=(6, 3, 5)),
        "unit": directions / np.linalg.norm(directions, axis=1)[:, None],
        "surv": np.c_[fresh.exponential(size=N), np.arange(N) % 3 > 0],
        "snp": np.array([fresh.permutation(N) % k for k in (2, 3, 3, 3)]).T,
    }  # fmt: skip


def figures(result):
    return [*result.complete_info.statistic, *result.complete_info.p_value]


INFO = "unlist({}$complete.info[c('statistic', 'p.value')])"
LOWER = "as.matrix({})[lower.tri(diag({}))]"
CALLS = {
    "bd(u, v)": lambda u, v: ball.bd(u, v),
    INFO.format("bd.test(u, v, seed = seed)"): lambda u, v, seed: figures(
        ball.bd_test(u, v, seed=seed)
    ),
    INFO.format("bd.test(x, size = c(9, 11, 20), seed = seed)"): lambda x, seed: figures(
        ball.bd_test(x, size=[9, 11, 20], seed=seed)
    ),
    "bd.test(u, v, method = 'limit')$p.value": lambda u, v: (
        ball.bd_test(u, v, method="limit").p_value
    ),
    "bcov(x, y, weight = 'prob')": lambda x, y: ball.bcov(x, y, weight="prob"),
    "bcor(u, y)": lambda u, y: ball.bcor(u, y),
    INFO.format("bcov.test(x, u, seed = seed)"): lambda x, u, seed: figures(
        ball.bcov_test(x, u, seed=seed)
    ),
    INFO.format("bcov.test(list(x, y, u), seed = seed)"): lambda x, y, u, seed: figures(
        ball.bcov_test([x, y, u], seed=seed)
    ),
    "bcov.test(x, y, method = 'limit')$p.value": lambda x, y: (
        ball.bcov_test(x, y, 99, "limit").p_value
    ),
    LOWER.format("nhdist(unit)", 9): lambda unit: ball.as_dist(ball.nhdist(unit)),
    LOWER.format("nhdist(abs(unit), 'compositional')", 9): lambda unit: ball.as_dist(
        ball.nhdist(abs(unit), "compositional")
    ),
    LOWER.format("nhdist(shapes, 'riemann')", 5): lambda shapes: ball.as_dist(
        ball.nhdist(shapes, "riemann")
    ),
    "bcorsis(wide, y)$complete.info$statistic": lambda wide, y: (
        ball.bcorsis(wide, y).complete_info.statistic
    ),
    "bcorsis(wide, w, method = 'interaction')$ix - 1": lambda wide, w: (
        ball.bcorsis(wide, w, method="interaction").ix
    ),
    "bcorsis(wide, w, method = 'lm')$ix - 1": lambda wide, w: ball.bcorsis(wide, w, method="lm").ix,
    "bcorsis(wide, surv, method = 'survival')$ix - 1": lambda wide, surv: (
        ball.bcorsis(wide, surv, method="survival").ix
    ),
    "bd.gwas.test(x, snp, alpha=0.5, verbose=FALSE, seed=seed)$p.value": lambda x, snp, seed: (
        ball.bd_gwas_test(x, snp, alpha=0.5, verbose=False, seed=seed).p_value
    ),
}


@pytest.mark.parametrize("code", CALLS)
def test_against_r(r_ball, data, code):
    got = CALLS[code](*(data[name] for name in inspect.signature(CALLS[code]).parameters))
    assert_allclose(np.squeeze(np.asarray(got)), r_ball(code, **data).squeeze(), 1e-9, 1e-10)


@pytest.mark.parametrize(
    ("n", "df", "decimals"), [(40, 3, 9), (45, 5, 1), (300, 3, 9), (150, 4.5, 1)]
)
def test_spline_residuals_are_those_of_gam(r_gam, rng, n, df, decimals):
    x = np.round(rng.normal(size=(n, 3)), decimals)
    y = np.sin(2 * x[:, 0]) + x[:, 1] ** 2 + rng.normal(size=n)
    expected = r_gam(
        f"residuals(gam(y ~ s(a, {df}) + s(b, {df}) + s(d, {df})))",
        a=x[:, 0],
        b=x[:, 1],
        d=x[:, 2],
        y=y,
    )
    # gam finds its smoothing parameter, and backfits, only to about this accuracy.
    assert_allclose(residuals(y[:, None], x, df)[:, 0], expected, atol=2e-3 * y.std())
