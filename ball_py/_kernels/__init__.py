"""Kernels for Ball statistics, built and chosen as those of `energy_py` are.

A Ball statistic sees distances only through two integer tables, with a row for each centre i:
`order[i]` lists the points from nearest to farthest, and `size[i, j]` counts the points in the
closed ball around i that reaches j. Tied points share a size, so ties need no tolerance.
"""

from typing import TYPE_CHECKING

from energy_py._runtime.dispatch import kernel_loader

if TYPE_CHECKING:
    from . import (
        covariance,
        divergence,
        limit,
        mutual,
        ranking,
        short_columns,
        short_permutations,
    )

    __all__ = [
        "covariance",
        "divergence",
        "limit",
        "mutual",
        "ranking",
        "short_columns",
        "short_permutations",
    ]
else:
    __getattr__ = kernel_loader(__name__)
