"""The version of the distribution, which both packages report."""

__version__ = "0.2.0"
