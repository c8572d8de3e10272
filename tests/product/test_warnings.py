"""Calls that are legal, but more likely a mistake than not."""

import inspect

import numpy as np
import pandas as pd
import polars as pl
import pytest

import energy_py as energy

x, y, z = energy.rnorm(3 * 60, seed=1).reshape(3, 60)
NEED_R = {
    "dcor_test": (x, y),
    "pdcor_test": (x, y, z),
    "pdcov_test": (x, y, z),
    "mvI_test": (x, y),
    "indep_test": (x, y),
    "indep_etest": (x, y),
    "mutualIndep_test": (np.c_[x, y],),
    "eqdist_etest": (x, [20, 40]),
    "disco": (x, y > 0),
    "mvnorm_test": (x,),
    "mvnorm_etest": (x,),
    "normal_test": (x,),
    "poisson_tests": (energy.rpois(20, 3, seed=1),),
}


@pytest.mark.filterwarnings("ignore:.*is deprecated")
@pytest.mark.parametrize("name", NEED_R)
def test_leaving_out_r(name):
    test = getattr(energy, name)
    with pytest.warns(UserWarning, match="R, the number of replicates, was not given") as caught:
        result = test(*NEED_R[name])
    assert [w.filename for w in caught if w.category is UserWarning] == [__file__]
    assert np.isnan(result.p_value).all()
    assert result == test(*NEED_R[name], R=0)
    assert inspect.signature(test).parameters["R"].default == 0


def test_no_warning_where_r_is_not_needed():
    assert np.isnan(energy.dcov_test(x, y).p_value)  # R's own default is NULL
    assert energy.normal_test(x, "limit").p_value > 0
    assert energy.disco_between(x, y > 0) == energy.disco(x, y > 0, R=0).between[0]


@pytest.mark.parametrize("form", [np.array, list, pd.Series, pl.Series, np.char.encode])
@pytest.mark.parametrize("call", [energy.dcor, energy.mvI, lambda a, b: energy.pdcor(z, a, b)])
def test_numbers_as_text(form, call):
    text = x.round(1).astype(str)
    for spelt in (text, np.char.replace(text, ".", ","), np.where(x > 1, "NA", text)):
        with pytest.warns(UserWarning, match="holds numbers as text, such as"):
            call(form(spelt), x)


def test_text_that_can_be_labels():
    codes = np.arange(60) % 3
    expected = energy.dcor(np.array(list("abc"))[codes], x)
    for names in (["1", "2", "7"], ["1.0", "2.0", "7.0"], ["0.5", "1.5", "none given"]):
        assert energy.dcor(np.array(names)[codes], x) == expected
    assert energy.dcor(pd.Categorical.from_codes(codes, ["0.5", "1.5", "2.5"]), x) == expected


def test_kgroups_that_stops_early():
    with pytest.warns(UserWarning, match=r"did not converge: \d+ points still moved in pass 1"):
        assert energy.kgroups(x, 3, iter_max=1, seed=1).count > 0
    assert energy.kgroups(x, 3, iter_max=50, seed=1).count == 0
