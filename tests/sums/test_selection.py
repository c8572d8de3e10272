"""The kernels that choose a basis, against least squares in NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from energy_py import _kernels
from energy_py._sums.adjusting.blocks import Blocks, Cells
from energy_py._sums.adjusting.covariates import indicators
from energy_py._sums.clusters import Clusters

N = 70


@pytest.mark.parametrize("width", [1, 4, 19])
def test_what_each_block_adds(rng, instruction_set, width):
    codes = np.arange(N) % 9
    basis = np.linalg.qr(np.c_[np.ones(N), rng.normal(size=(N, width - 1))])[0]
    residuals = rng.normal(size=(N, 2))
    residuals -= basis @ (basis.T @ residuals)
    dense = [rng.normal(size=(N, 3)), np.c_[basis[:, -1], codes, 2 * codes], indicators(codes)]
    clusters = Clusters(np.arange(N) // 4)
    for family, blocks in (Blocks(dense, N), dense), (Cells([codes]), dense[2:]):
        bounds = np.cumsum([0, *family.widths], dtype=np.intp)
        overlaps = family.overlaps(np.c_[basis, residuals])
        found = _kernels.selection.block_fits(overlaps, bounds, width, width, width + 2)
        for block, (df, explained) in zip(blocks, found.T, strict=True):
            both = np.c_[basis, block]
            coefficients, _, rank, _ = np.linalg.lstsq(both, residuals, rcond=1e-9)
            assert_allclose([df, explained], [rank - width, ((both @ coefficients) ** 2).sum()])
        cells = indicators(codes) / np.sqrt(np.bincount(codes))
        assert_allclose(family.clumping(clusters)[-9:].sum(), (clusters.sums(cells) ** 2).sum())


def test_a_break_scores_what_it_explains(rng, instruction_set):
    multipliers = np.c_[np.ones(N), rng.normal(size=N)]
    residuals = rng.normal(size=(N, 2))
    order = rng.permutation(N)
    cuts = np.array([5, 30, 31], np.intp)
    scores = _kernels.selection.break_scores(order, cuts, multipliers, residuals)
    for (row, k), score in np.ndenumerate(scores):
        line = multipliers[:, k]
        both = np.linalg.qr(np.c_[line, line * np.isin(np.arange(N), order[: cuts[row]])])[0]
        assert_allclose(score, ((both[:, 1] @ residuals) ** 2).sum(), rtol=1e-3)
