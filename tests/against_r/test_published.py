"""Figures printed in papers, to the digits printed."""

import runpy
from pathlib import Path

import numpy as np

import ball_py as ball
import energy_py as energy
from energy_py import rfast
from energy_py.datasets import crabs, iris

x, y, z = iris[0:50, 0:4], iris[50:100, 0:4], iris[100:150, 0:4]


def prints_as(value, text):
    return f"{value:.{len(text.partition('.')[2])}f}" == text


def test_iris():
    assert prints_as(energy.eqdist_e(iris[0:100, 0:4], [50, 50]), "123.5538")
    assert prints_as(energy.dcor(x, y), "0.3060479")
    energy.set_seed(1)
    assert "nV^2 = 0.5254, p-value = 0.955" in str(energy.dcov_test(x, y, R=199))


def test_rizzo_and_szekely_2016():
    table = energy.disco(iris[:, 0:4], iris["Species"], R=0)
    assert prints_as(table.between[0], "119.23731")
    assert prints_as(table.within, "70.33848")
    assert prints_as(table.statistic[0], "124.597")
    size = crabs[["FL", "RW", "CL", "CW", "BD"]]
    kind = np.column_stack([crabs["sp"] == "O", crabs["sex"] == "M"])
    assert prints_as(energy.dcov_test(size, kind, R=0).statistic, "71.6769")
    assert prints_as(energy.dcor(size, kind), "0.2996931")
    assert prints_as(energy.bcdcor(size, kind), "0.07627263")
    assert prints_as(energy.mvnorm_e(x), "1.2034")


def test_tsagris_and_papadakis_2025():
    table = rfast.edist([x, y, z])
    assert prints_as(rfast.edist(x, y), "123.55381")
    assert prints_as(table[0, 1], "123.55381")
    assert prints_as(table[2, 0], "195.30396")
    assert prints_as(table[1, 2], "38.85415")
    assert prints_as(rfast.dvar(x), "0.2712927")
    assert prints_as(rfast.dvar(x, bc=True), "0.06524269")
    assert prints_as(rfast.dcov(x, y), "0.1025087")
    assert prints_as(rfast.dcov(x, y, bc=True), "-0.002748351")
    assert prints_as(rfast.dcor(x, y, bc=True).dcor, "-0.0271709")
    assert prints_as(rfast.pdcor(x, y, z), "-0.02722611")
    assert rfast.dcor(x, y[:, :2]).dcor == energy.dcor(x, y[:, :2])


def test_ball_paper():
    ball.set_seed(1)
    result = ball.bd_test(ball.rnorm(50), ball.rnorm(50, mean=1))
    assert "bd.constant = 0.092215, p-value = 0.01" in str(result)


def test_ball_sees_on_the_circle_what_energy_cannot(no_windows):
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "circle.py"))
    assert example["energy_result"].p_value > 0.5
    assert example["ball_result"].p_value == 0.01
