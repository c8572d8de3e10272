"""The least squares behind centring: find C, so that ``A - Q C' - C Q'`` is orthogonal to Q.

Entries within clusters are left out. There are many solutions, and all give the same matrix.
"""

from __future__ import annotations

from collections.abc import Callable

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
    if clusters.are_rows:
        return _by_diagonal(basis, target)
    return _solve(_NormalEquations(basis, clusters), target)


def _by_diagonal(basis: np.ndarray, target: np.ndarray) -> np.ndarray:
    """With M = I - Q Q', the matrix is M (A + D) M, for the diagonal D that makes it hollow.

    That leaves one unknown for each row. Scaled by the leverages, they are nearly independent.
    """
    leverages = _row_products(basis, basis)
    scales = np.where(1 - leverages > ALONE, 1 / np.maximum(1 - leverages, ALONE), 0)

    def as_loadings(images: np.ndarray) -> np.ndarray:
        return images - product(basis, product(basis.T, images)) / 2

    def diagonal_after(scaled: np.ndarray) -> np.ndarray:
        diagonal = scales * scaled
        taken = 2 * _row_products(basis, as_loadings(diagonal[:, None] * basis))
        return np.asarray(scales * (diagonal - taken))

    excess = 2 * _row_products(basis, as_loadings(target))
    diagonal = scales * _solve(diagonal_after, scales * excess)
    return as_loadings(target + diagonal[:, None] * basis)


def _row_products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("ij,ij->i", a, b))


class _NormalEquations:
    """This takes C to ``(Q C' + C Q') Q``, with the pairs within clusters left out of the
    bracket.
    """

    def __init__(self, basis: np.ndarray, clusters: Clusters) -> None:
        self._basis = basis
        self._stacks = [(rows, basis[rows]) for rows in clusters.stacks]

    def __call__(self, loadings: np.ndarray) -> np.ndarray:
        result = product(self._basis, product(loadings.T, self._basis))
        result += loadings
        for rows, own_basis in self._stacks:
            result[rows] -= _within(own_basis, loadings[rows])
        return result


def _within(q: np.ndarray, c: np.ndarray) -> np.ndarray:
    """Return ``(q c' + c q') q`` for a stack of clusters, by way of the smaller square matrices."""
    _, size, width = q.shape
    if size > width:
        return q @ (c.swapaxes(1, 2) @ q) + c @ (q.swapaxes(1, 2) @ q)
    pairs = q @ c.swapaxes(1, 2)
    return (pairs + pairs.swapaxes(1, 2)) @ q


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
