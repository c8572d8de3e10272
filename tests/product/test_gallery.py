"""Each field's worked example runs, and reaches the result that it describes."""

import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from optional import library

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: None)
    yield lambda name: runpy.run_path(str(EXAMPLES / f"{name}.py"))
    pyplot.close("all")


# Other libraries' warnings are their own affair, but an example must give none of ours.
pytestmark = pytest.mark.filterwarnings(
    "ignore", "error::energy_py.DataWarning", "error::energy_py.InferenceWarning"
)


def test_ecology_has_the_sums_of_adonis2(run):
    library("skbio")
    assert_allclose(run("ecology")["model"].share, [0.01416, 0.00643, 0.04695], atol=5e-6)


def test_omics(run):
    library("skbio")
    example = run("omics")
    assert (example["found"] & example["found_by_line"]).any()


def test_causal_discovery(run):
    library("causallearn")
    assert "BMI" in run("causal_discovery")["direct"]


def test_forecasts(run):
    library("statsmodels")
    example = run("forecasts")
    assert example["rolling"].mean() < example["fixed"].mean()


def test_planning(run):
    example = run("planning")
    assert example["planned"][0] < 0.3 < 0.8 < example["promised"][2]
