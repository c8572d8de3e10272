"""The least squares behind centring: find C, so that ``A - Q C' - C Q'`` is orthogonal to Q.

Entries within clusters are left out. With M = I - Q Q', that matrix is M (A + D) M, where D has a
block for each cluster and is chosen to make those blocks 0. Without clusters, D is a diagonal.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from energy_py._runtime import tasks
from energy_py._runtime.blas import product

from .clusters import Clusters

# The iterations stop once they have gained so many digits, or have taken so many steps for one.
_DIGITS = 12
_MOST_STEPS = 1000
# The equations' curvatures are about 1. Directions far flatter than this are left out smoothly.
_RIDGE = 1e-7
# A row with a leverage this close to 1 is taken up wholly by the basis.
ALONE = 1e-6


def loadings(basis: np.ndarray, target: np.ndarray, clusters: Clusters) -> np.ndarray:
    """Return C, given the `basis` Q and the `target` A Q."""
    stacks = [_Stack(rows, basis[rows]) for rows in clusters.stacks]
    equations = _BlockEquations(stacks)
    without_blocks = _as_loadings(basis, target)
    excess = [stack.excess(without_blocks) for stack in stacks]
    solution = _solve(equations, equations.scaled(excess))
    images = target.copy()
    for stack, blocks in zip(stacks, equations.blocks(solution), strict=True):
        images[stack.rows] += stack.times_basis(blocks, target)
    return _as_loadings(basis, images)


def _as_loadings(basis: np.ndarray, images: np.ndarray) -> np.ndarray:
    """Given the `images` B Q, return the C for which ``M B M = B - Q C' - C Q'``."""
    return images - product(basis, product(basis.T, images)) / 2


class _Stack:
    """These clusters have one size. Arrays are laid out as [cluster, ...].

    Each cluster's rows are turned to the `axes` of its part of the basis. There that part is `own`,
    whose rows are orthogonal and have the `leverages` as their squared lengths.
    """

    def __init__(self, rows: np.ndarray, basis_rows: np.ndarray) -> None:
        count, size = rows.shape
        is_single = size == 1
        self.rows = rows
        self.axes = np.ones((count, 1, 1)) if is_single else _leading_axes(basis_rows)
        self.own = self._turned(basis_rows)
        self.leverages = np.einsum("cak,cak->ca", self.own, self.own)
        left = 1 - self.leverages
        self.stretches = np.where(left > ALONE, 1 / np.maximum(left, ALONE), 0)

    def _turned(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(self.axes.swapaxes(1, 2) @ values)

    def excess(self, loadings: np.ndarray) -> np.ndarray:
        """Return the blocks of ``Q C' + C Q'``, on the axes."""
        half = self._turned(loadings[self.rows]) @ self.own.swapaxes(1, 2)
        return np.asarray(half + half.swapaxes(1, 2))

    def times_basis(self, blocks: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Return these rows of D Q, given D's `blocks` on the axes.

        A cluster with more rows than axes has a further part of D, which involves no other cluster.
        """
        own_target = target[self.rows]
        off_axes = own_target - self.axes @ self._turned(own_target)
        further = off_axes @ self.own.swapaxes(1, 2) * self.stretches[:, None, :]
        return np.asarray((self.axes @ blocks + further) @ self.own)


def _leading_axes(basis_rows: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.svd(basis_rows, full_matrices=False)[0])


class _BlockEquations:
    """This takes the blocks of D to those of M D M, each as one vector.

    Both are scaled by the leverages, which makes the unknowns nearly independent.
    """

    def __init__(self, stacks: list[_Stack]) -> None:
        self._stacks = stacks
        pairs = [stack.stretches[:, :, None] * stack.stretches[:, None, :] for stack in stacks]
        self._shapes = [each.shape for each in pairs]
        self._bounds = list(pairwise(np.cumsum([0, *(each.size for each in pairs)]).tolist()))
        self._scales = np.sqrt(np.concatenate(pairs, axis=None))
        taken = [stack.leverages[:, :, None] + stack.leverages[:, None, :] for stack in stacks]
        self._kept = self._scales * self.scaled([1 - each for each in taken])

    def scaled(self, blocks: list[np.ndarray]) -> np.ndarray:
        return np.asarray(self._scales * np.concatenate(blocks, axis=None))

    def blocks(self, scaled: np.ndarray) -> list[np.ndarray]:
        entries = self._scales * scaled
        places = zip(self._bounds, self._shapes, strict=True)
        return [entries[start:stop].reshape(shape) for (start, stop), shape in places]

    def __call__(self, scaled: np.ndarray) -> np.ndarray:
        """With G = Q' D Q and H = Q Q', the matrix M D M is ``D - H D - D H + Q G Q'``."""
        width = self._stacks[0].own.shape[2]
        among_columns = np.zeros((width, width))
        for stack, blocks in zip(self._stacks, self.blocks(scaled), strict=True):
            images = (blocks @ stack.own).reshape(-1, width)
            among_columns += product(stack.own.reshape(-1, width).T, images)
        shared = []
        for stack in self._stacks:
            images = product(stack.own.reshape(-1, width), among_columns)
            shared.append(images.reshape(stack.own.shape) @ stack.own.swapaxes(1, 2))
        return self._kept * scaled + self.scaled(shared)


def _solve(equations: Callable[[np.ndarray], np.ndarray], target: np.ndarray) -> np.ndarray:
    """A ridge keeps the solution from hanging on rounding. A second solve takes its bias back."""
    size = np.vdot(target, target)
    goals = size * 0.01 ** np.arange(1, _DIGITS + 1)
    first = _ConjugateGradients(equations, target)
    # Each digit is a task, so that progress shows.
    for _ in tasks.run(first.reach, goals, _DIGITS, "centring", local=True):
        pass
    second = _ConjugateGradients(equations, _RIDGE * first.solution)
    second.reach(goals[-1])
    return first.solution + second.solution


class _ConjugateGradients:
    """This approaches the solution of ``equations(solution) + _RIDGE * solution = target``."""

    def __init__(self, equations: Callable[[np.ndarray], np.ndarray], target: np.ndarray) -> None:
        self.solution = np.zeros_like(target)
        self._equations = equations
        self._residual = target.copy()
        self._direction = target.copy()
        self._error = np.vdot(target, target)

    def reach(self, goal: float) -> None:
        """Go on until the residual's sum of squares is as small as `goal`."""
        for _ in range(_MOST_STEPS):
            if self._error <= goal:
                return
            image = self._equations(self._direction)
            image += _RIDGE * self._direction
            step = self._error / np.vdot(self._direction, image)
            self.solution += step * self._direction
            self._residual -= step * image
            earlier_error = self._error
            self._error = np.vdot(self._residual, self._residual)
            self._direction = self._residual + self._error / earlier_error * self._direction
