"""Compiled kernels: arrays in, sums out.

Python checks the input and chooses the route, so kernels trust their arguments and never call
back. Distances are made in tiles that fit the first-level cache, used and thrown away, which keeps
memory linear. Each parallel loop writes partial sums that are then added in a fixed order, so the
thread count changes nothing. A kernel does one `span` of rows at a time, and the caller loops.

setup.py compiles every kernel once for each instruction set, into a folder of that name. This
module hands out the build that suits the processor.
"""

from typing import TYPE_CHECKING

from energy_py._runtime.dispatch import kernel_loader

if TYPE_CHECKING:
    from . import (
        adjusted,
        blocks,
        by_row,
        columns,
        controls,
        counts,
        direct,
        effects,
        fit,
        groups,
        kgroups,
        labelled,
        lags,
        landmarks,
        line,
        line_spectra,
        matching,
        matrices,
        mvi,
        pairs,
        permuted,
        pruning,
        r_sums,
        ranks,
        reciprocal,
        reference,
        selection,
        shapes,
        sorting,
        spectra,
        splits,
        stacks,
        subsets,
        tails,
        ward,
        wide,
    )

    __all__ = [
        "adjusted",
        "blocks",
        "by_row",
        "columns",
        "controls",
        "counts",
        "direct",
        "effects",
        "fit",
        "groups",
        "kgroups",
        "labelled",
        "lags",
        "landmarks",
        "line",
        "line_spectra",
        "matching",
        "matrices",
        "mvi",
        "pairs",
        "permuted",
        "pruning",
        "r_sums",
        "ranks",
        "reciprocal",
        "reference",
        "selection",
        "shapes",
        "sorting",
        "spectra",
        "splits",
        "stacks",
        "subsets",
        "tails",
        "ward",
        "wide",
    ]
else:
    __getattr__ = kernel_loader(__name__)
