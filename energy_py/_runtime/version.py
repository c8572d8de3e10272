"""The version of the distribution, which both packages report."""

__version__ = "0.4.0"
