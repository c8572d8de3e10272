"""Run R code through rpy2, with NumPy arrays in and out."""

import functools
import os
import shutil

import numpy as np
import pytest


@functools.cache
def _start():
    if not shutil.which("R"):
        return "R is not installed"
    if "asan" in os.environ.get("LD_PRELOAD", ""):
        return "R does not start under AddressSanitizer"
    library_path = os.environ.get("LD_LIBRARY_PATH", "")
    try:
        from rpy2 import robjects
    except Exception as error:  # a mismatch with R's version fails in many ways
        return f"rpy2 does not load: {error}"
    finally:  # R's own would make child processes load the system's libpython
        os.environ["LD_LIBRARY_PATH"] = library_path
    return robjects


def require(package):
    """A function that evaluates R code. Skips, or fails if ENERGY_BALL_REQUIRE_R lists it."""
    robjects = _start()
    reason = robjects if isinstance(robjects, str) else None
    load = f"c(suppressWarnings(suppressMessages(require({package}))))"
    if reason is None and not robjects.r(load)[0]:
        reason = f"the R package {package} is not installed"
    if reason is None:
        return functools.partial(_evaluate, robjects)
    if package in os.environ.get("ENERGY_BALL_REQUIRE_R", "").split(","):
        pytest.fail(reason)
    pytest.skip(reason)


def _evaluate(robjects, code, **variables):
    for name, value in variables.items():
        array = np.asarray(value)
        if array.dtype.kind == "U":
            vector = robjects.r["factor"](robjects.StrVector(array.tolist()))
        else:
            kind = robjects.IntVector if array.dtype.kind == "i" else robjects.FloatVector
            vector = kind(array.ravel(order="F").tolist())
        if array.ndim > 1:
            vector = robjects.r["array"](vector, robjects.IntVector(array.shape))
        robjects.globalenv[name] = vector
    return _from_r(robjects, robjects.r(f"(suppressWarnings({{{code}}}))"))


def _from_r(robjects, value):
    if isinstance(value, robjects.ListVector):
        return {
            name.replace(".", "_"): _from_r(robjects, item)
            for name, item in zip(value.names, value, strict=True)
        }
    if isinstance(value, robjects.StrVector):
        return list(value)
    if isinstance(value, robjects.FloatVector | robjects.IntVector | robjects.BoolVector):
        array = np.array(robjects.r["as.double"](value).memoryview())
        shape = robjects.r["dim"](value)
        return array if shape is robjects.NULL else array.reshape(tuple(shape), order="F")
    return None
