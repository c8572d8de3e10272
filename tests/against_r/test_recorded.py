"""Replay what R returned. cases/README.md describes the files."""

import functools
import importlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from definitions import distances

import energy_py

pytestmark = pytest.mark.filterwarnings(
    "ignore::energy_py.exceptions.TiesWarning",
    "ignore::energy_py.exceptions.SmallSampleWarning",
    "ignore:.*(did not converge|replicates, was not given)",
    "ignore:.*(too few for any|too far from the shared design|here a matrix is taken as data)",
)

FILES = [
    json.loads(path.read_text("utf-8"))
    for path in sorted(Path(__file__).parent.glob("cases/*.json"))
]
CASES = [
    pytest.param(case, file["data"], id=case["id"]) for file in FILES for case in file["cases"]
]


def argument(spec, data):
    match spec:
        case {"factor": labels, "levels": levels, "ordered": ordered}:
            return pd.Categorical(labels, levels, ordered=ordered)
        case {"frame": columns}:
            return pd.DataFrame({name: argument(column, data) for name, column in columns.items()})
        case {"list": items}:
            return [argument(item, data) for item in items]
        case {"formula": text}:
            return text
        case {"data": name}:
            return (
                argument(data[name], data) if isinstance(data[name], dict) else np.array(data[name])
            )
        case {"dist": name}:
            return energy_py.dist(data[name])
        case {"square": name}:
            return distances(data[name])
    return spec


@pytest.mark.parametrize(("case", "data"), CASES)
def test_recorded_result(case, data, instruction_set):
    function = getattr(importlib.import_module(case["package"]), case["call"])
    energy_py.set_seed(case.get("set_seed"))
    result = function(
        *(argument(spec, data) for spec in case["args"]),
        **{name: argument(spec, data) for name, spec in case.get("kwargs", {}).items()},
    )
    for path, expected in case["expect"].items():
        got = result if path == "value" else functools.reduce(getattr, path.split("."), result)
        if isinstance(expected, str):
            assert got == expected
        else:
            got, expected = (np.asarray(value, float).squeeze() for value in (got, expected))
            assert got.shape == expected.shape, path
            tolerance = {"rtol": case.get("rtol", 1e-9), "atol": case.get("atol", 1e-12)}
            np.testing.assert_allclose(got, expected, err_msg=path, **tolerance)
