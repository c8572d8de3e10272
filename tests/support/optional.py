"""Libraries that have no wheel for some Python or NumPy that the suite runs on."""

import warnings

import pytest


def library(name):
    """The module; the test skips without it."""
    with warnings.catch_warnings(action="ignore"):
        return pytest.importorskip(name, exc_type=ImportError)


def scikit_bio_distances(*arguments):
    return library("skbio").DistanceMatrix(*arguments)
