"""What must not change a statistic, on inputs that Hypothesis chooses."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

import ball_py as ball
import energy_py as energy


@st.composite
def triples(draw):
    """Small whole numbers, so that ties are common and shifts are exact."""
    n = draw(st.one_of(st.integers(5, 40), st.just(205)))
    spread = draw(st.sampled_from([1, 3, 1000]))
    values = st.integers(-spread, spread)
    shapes = [(n, draw(st.integers(1, 3))) for _ in range(3)]
    return [draw(arrays(np.int64, shape, elements=values)) * 1.0 for shape in shapes]


def groups(x):
    return [2, len(x) - 2]


def energy_figures(x, y, z):
    return [
        energy.dcor(x, y) ** 2,
        energy.bcdcor(x, y),
        energy.pdcor(x, y, z),
        energy.mvI(x, y) ** 2,
    ]


def ball_figures(x, y, z):
    return [ball.bcor(x, y), ball.bcov(x, y, weight="chisq"), ball.bcov([x, y, z], weight="prob")]


def all_figures(x, y, z):
    return energy_figures(x, y, z) + ball_figures(x, y, z)


def close(got, expected):
    assert_allclose(got, expected, rtol=1e-8, atol=1e-9)


@given(triples())
def test_ranges(data):
    dcor, bcdcor, pdcor, i_squared, bcor, *_ = all_figures(*data)
    assert 0 <= min(dcor, bcor, i_squared) <= max(dcor, bcor) <= 1
    assert max(abs(bcdcor), abs(pdcor)) <= 1
    assert 0 <= energy.energy_distance(data[0][:2], data[0][2:], kind="H") <= 1


@given(triples(), st.randoms())
def test_row_order(data, random):
    order = random.sample(range(len(data[0])), len(data[0]))
    close(all_figures(*(v[order] for v in data)), all_figures(*data))
    a, b = data[0], data[0][:3] + 1
    close(energy.energy_distance(a[order], b), energy.energy_distance(b, a))
    close(ball.bd(a[order], b), ball.bd(b, a))


@given(triples(), st.integers(-(10**12), 10**12))
def test_translation(data, shift):
    close(all_figures(*(v + shift for v in data)), all_figures(*data))
    x = data[0]
    close(energy.eqdist_e(x + shift, groups(x)), energy.eqdist_e(x, groups(x)))
    close(ball.bd(x + shift, size=groups(x)), ball.bd(x, size=groups(x)))


@given(triples(), st.integers(0, 2**32 - 1))
def test_rotation(data, seed):
    x, y, z = data
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(x.shape[1],) * 2))[0]
    close(energy_figures(x @ turn, y, z), energy_figures(x, y, z))
    close(energy.eqdist_e(x @ turn, groups(x)), energy.eqdist_e(x, groups(x)))
    # Only an exact rotation keeps the ties that Ball statistics see.
    close(ball_figures(-x[:, ::-1], y, z), ball_figures(x, y, z))


@given(triples(), st.floats(1e-150, 1e150), st.integers(-500, 500))
def test_scale(data, factor, power):
    close(energy_figures(*(v * factor for v in data)), energy_figures(*data))
    close(ball_figures(*(np.ldexp(v, power) for v in data)), ball_figures(*data))
    x = data[0]
    close(energy.eqdist_e(x * factor, groups(x)) / factor, energy.eqdist_e(x, groups(x)))


@given(triples())
def test_data_against_distances(data):
    close(all_figures(*map(energy.dist, data)), all_figures(*data))
    x = data[0]
    for statistic in (energy.eqdist_e, lambda x, sizes: ball.bd(x, size=sizes)):
        close(statistic(energy.dist(x), groups(x)), statistic(x, groups(x)))
