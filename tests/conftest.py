import os
import re
import secrets
import types
import warnings
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from r_bridge import require

import energy_py
from energy_py._runtime import alerts, dispatch, jobs, progress, tasks
from energy_py._sums import short_way, tuning

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

progress.told_of_one_thread = True  # or a build without OpenMP would warn in some test or other

FRESH_SEED = int(os.environ.get("ENERGY_BALL_TEST_SEED", secrets.randbelow(2**30)))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark tests by the fixtures that they use, so that no mark can be forgotten."""
    for item in items:
        if "dask_client" in item.fixturenames:
            item.add_marker("dask")
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        fixtures = set(item.fixturenames).difference(parameters)
        if any(name == "r" or name.startswith("r_") for name in fixtures):
            item.add_marker("live_r")


def pytest_terminal_summary(terminalreporter):
    builds = ", ".join(dispatch.available())
    terminalreporter.line(f"tested {Path(energy_py.__file__).parent} with {builds}")


@pytest.fixture(params=dispatch.available())
def instruction_set(request):
    """Run the test on each build that this machine can run."""
    before = dispatch.instruction_set
    dispatch.switch_to(request.param)
    yield request.param
    dispatch.switch_to(before)


@pytest.fixture
def rng(request):
    """The same numbers on every run."""
    return np.random.default_rng(zlib.crc32(request.node.originalname.encode()))


@pytest.fixture
def fresh(request):
    """New numbers on every run. A failure shows how to repeat them."""
    print(f"ENERGY_BALL_TEST_SEED={FRESH_SEED}")
    return np.random.default_rng([FRESH_SEED, zlib.crc32(request.node.name.encode())])


@pytest.fixture
def tiny_tasks(monkeypatch):
    """Cut small problems into many tasks, as large ones are."""
    monkeypatch.setattr(tasks, "TASK_CYCLES", 2e4)


@pytest.fixture(params=["whole", "in tasks"])
def any_tasks(request):
    if request.param == "in tasks":
        request.getfixturevalue("tiny_tasks")


@pytest.fixture(scope="session")
def r():
    return require("stats")


@pytest.fixture(scope="session")
def r_reference_blas(r):
    """With any other BLAS, rounding decides the signs of the eigenvectors behind `mvrnorm`."""
    if not re.search(r"libRblas|/blas/libblas", r("extSoftVersion()[['BLAS']]")[0]):
        pytest.skip("this R does not use the reference BLAS")


@pytest.fixture(scope="session")
def r_energy():
    return require("energy")


@pytest.fixture(scope="session")
def r_ball():
    return require("Ball")


@pytest.fixture(scope="session")
def r_gam():
    return require("gam")


@pytest.fixture(scope="session")
def r_mvtnorm():
    return require("mvtnorm")


@pytest.fixture(scope="session")
def r_mass():
    return require("MASS")


@pytest.fixture(scope="session")
def r_vegan():
    return require("vegan")


@pytest.fixture(scope="session")
def r_ecp():
    return require("ecp")


@pytest.fixture(autouse=True)
def documented_warnings(monkeypatch):
    """Whatever any test makes a public function warn of, that function's help must name."""

    def warn(message, category, stacklevel):
        job = jobs.current_job.get()
        is_cause = issubclass(category, energy_py.DataWarning | energy_py.InferenceWarning)
        if job and is_cause and job.name in getattr(job.function, "__name__", ""):
            assert category.__name__ in job.function.__doc__, f"{job.name}: {category.__name__}"
        warnings.warn(message, category, stacklevel=stacklevel + 1)

    monkeypatch.setattr(alerts, "warnings", types.SimpleNamespace(warn=warn))


@pytest.fixture(autouse=True)
def default_sampler():
    """As in R, the sampler outlives the seed."""
    yield
    energy_py.set_seed(None, "default")


@pytest.fixture
def no_windows(monkeypatch):
    """For scripts that end by showing a figure."""
    from matplotlib import pyplot

    monkeypatch.setattr(pyplot, "show", lambda: None)
    yield
    pyplot.close("all")


@pytest.fixture
def early_sorting(monkeypatch):
    """Take the routes for large samples at sizes that the slow definitions can still follow."""
    for name in "products", "square":
        monkeypatch.setattr(short_way, name, lambda *_, **__: None)
    for name in "FEWEST_TO_SORT_FOR_PRODUCTS", "FEWEST_TO_SORT_FOR_SUMS":
        monkeypatch.setattr(tuning, name, 200)
    monkeypatch.setitem(tuning.FEWEST_TO_SORT_FOR_PERMUTING, 2, 90)
    monkeypatch.setattr(tuning, "FEWEST_FOR_INNER_PRODUCTS", 20)
    monkeypatch.setattr(tuning, "FEWEST_ROWS_FOR_INNER_PRODUCTS", tuning.SEGMENT + 1)
