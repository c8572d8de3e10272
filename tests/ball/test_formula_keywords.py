"""The formula forms take R's `formula`, `subset` and `na_action`."""

import numpy as np
import pandas as pd
import pytest

from ball_py import bcov_test, bd_test

FORMS = pytest.mark.parametrize(("test", "formula"), [(bd_test, "y ~ g"), (bcov_test, "~ x + y")])


@pytest.fixture
def frame(rng):
    x, y = rng.normal(size=(2, 60))
    return pd.DataFrame({"x": x, "y": y, "g": list("ab") * 30})


@FORMS
def test_a_subset_is_a_mask_or_positions(test, formula, frame):
    chosen = frame["x"] > -0.5
    expected = test(formula, data=frame[chosen])
    for subset in (chosen, chosen.tolist(), np.flatnonzero(chosen)):
        got = test(formula=formula, data=frame, subset=subset)
        assert (got.statistic, got.p_value) == (expected.statistic, expected.p_value)
    with pytest.raises(TypeError, match="never evaluated"):
        test(formula, data=frame, subset="x > 0")
    with pytest.raises(ValueError, match="subset == 1"):
        test(formula, data=frame, subset=1 * chosen)
    with pytest.raises(ValueError, match="from 0 to 59"):
        test(formula, data=frame, subset=[1, 60])


@FORMS
def test_na_action(test, formula, frame):
    frame.loc[3, "y"] = np.nan
    expected = test(formula, data=frame.dropna()).statistic
    assert test(formula, data=frame, na_action="na.omit").statistic == expected
    assert test(formula, data=frame, subset=frame.index != 3).statistic == expected
    with pytest.raises(ValueError, match="missing"):
        test(formula, data=frame, na_action="na.fail")
