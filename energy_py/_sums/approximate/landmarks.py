"""Features whose inner products stand in for a sample's centred distances, at O(n) cost.

Let W be minus the double-centred distances among a few landmarks, and C each row's distances to
them, with every column centred. With F = C W^(-1/2), F F' is close to minus the double-centred
distances of the whole sample. This is Nystrom's method.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from energy_py import _kernels
from energy_py._base import condensed
from energy_py._base.random.stream import Stream
from energy_py._base.reading.variable import Variable
from energy_py._runtime import memory
from energy_py._runtime.blas import serial_blas
from energy_py._runtime.threads import thread_count
from energy_py._sums import tuning
from energy_py._sums.sample import Sample, rescale
from energy_py._sums.tuning import LEADING, PANEL

# Rows drawn for each landmark wanted. Repeats are dropped, so that rare values get landmarks too.
_CANDIDATES = 20
# A landmark this many times farther out than is usual would drown the others in rounding.
_FARTHEST = 1000
# Directions in which the landmarks vary by less than this share are only rounding.
_FLAT = 1e-10
NO_ROOM = np.empty(0)


def usual_count(columns: int) -> int:
    """With fewer landmarks than columns, even linear effects would be lost."""
    return max(min(max(32 * columns, 128), 512), 2 * columns)


def draw(variable: Variable, count: int, stream: Stream) -> np.ndarray:
    """Return the positions of up to `count` distinct rows. The first fills up the last panel."""
    count = min(count, variable.n)
    memory.require(64 * count**2, f"using {count} landmarks")
    rows = stream.indices(variable.n, _CANDIDATES * count)
    rows = rows[np.sort(np.unique(rows, return_index=True)[1])]
    if not variable.is_distance:
        rows = rows[np.sort(np.unique(variable.block(rows).row_kinds(), return_index=True)[1])]
    rows = rows[:count]
    if len(rows) > 2:
        reach = np.median(_distances(Sample(variable.block(rows))), axis=1)
        rows = rows[reach <= _FARTHEST * np.median(reach)]
    return np.append(rows, rows[:1].repeat(-len(rows) % PANEL))


def _distances(sample: Sample) -> np.ndarray:
    return condensed.to_square(sample.condensed())


def product(
    a: np.ndarray,
    b: np.ndarray,
    triangular: bool = False,
    symmetric: bool = False,
    room: np.ndarray = NO_ROOM,
) -> np.ndarray:
    threads = thread_count(a.size * b.shape[1] * tuning.CONTRAST_CYCLES)
    return _kernels.landmarks.product(a, b, triangular, symmetric, room, threads)


class Features:
    """Its methods take a block whose first rows are the landmarks, and describe the other rows.

    `means` must be set to the mean of all the rows' `distances` before features are made.
    """

    def __init__(self, landmarks: Variable) -> None:
        sample = Sample(landmarks)
        square = _distances(sample)
        self._unit = sample.unit
        self._diameter = square.max()
        self.means = np.zeros(sample.n)
        middles = square.mean(axis=0) - square.mean() / 2
        with serial_blas():
            values, vectors = np.linalg.eigh(middles + middles[:, None] - square)
            kept = values > _FLAT * max(values[-1], self._diameter)
            # Rotating the features changes no inner product, and this way they cost half as much.
            triangle = np.transpose(np.linalg.qr((vectors[:, kept] / np.sqrt(values[kept])).T, "r"))
        width = triangle.shape[1]
        self._whitening = np.zeros((sample.n, width + (-width % PANEL if width else PANEL)))
        self._whitening[:, :width] = triangle

    def distances(self, block: Variable, room: np.ndarray) -> np.ndarray:
        sample = Sample(block)
        factor = rescale(1, min(sample.unit - self._unit, 1000))
        threads = thread_count(sample.n * len(self.means) * sample.cycles)
        return _kernels.landmarks.distances(
            sample, factor, self._diameter, self.means, room, threads
        )

    def __call__(self, block: Variable, room: np.ndarray, spare: np.ndarray) -> np.ndarray:
        """Return the features, in `room`. `spare` is overwritten."""
        return product(self.distances(block, spare), self._whitening, triangular=True, room=room)


class Kernel(NamedTuple):
    """This is what a test needs of a symmetric matrix whose rows add up to 0.

    `trace` and `squares` sum its diagonal and the squares of that; `entry_cubes` sums the rest.
    """

    eigenvalues: np.ndarray
    norm_squared: float
    trace: float
    squares: float
    entry_cubes: float

    def spectrum(self, norm: float) -> np.ndarray:
        """Return the spectrum as `_kernels/tails.pyx` takes it.

        `norm` is that of the U-centred matrix.
        """
        out = np.zeros((1, LEADING + 2))
        total = np.sqrt((self.eigenvalues**2).sum())
        if norm > 0 and total > 0:
            values = np.sort(self.eigenvalues)[::-1] / total
            out[0, : min(LEADING, len(values))] = values[:LEADING]
            out[0, LEADING:] = (values**3).sum(), self.entry_cubes / norm**3
        return out


class Moments(NamedTuple):
    """These are the sums over rows of f f', d f and d^k, for features f and d = |f|^2.

    Only the lower triangle of f f' is filled in.
    """

    outer: np.ndarray
    skew: np.ndarray
    powers: np.ndarray

    @classmethod
    def of(cls, features: np.ndarray, diagonal: np.ndarray) -> Moments:
        squares = diagonal**2
        powers = np.array([diagonal.sum(), squares.sum(), (squares * diagonal).sum()])
        skew = np.einsum("i,ij->j", diagonal, features)
        return cls(product(features.T, features, symmetric=True), skew, powers)

    def kernel(self) -> Kernel:
        """The cubes of the entries matter only where a few rows stand out, with like features.

        There (f_i . f_j)^3 is d_i d_j f_i . f_j, whose sum needs no pairs.
        """
        with serial_blas():
            values = np.maximum(np.linalg.eigvalsh(self.outer), 0)
        trace, squares, cubes = self.powers
        return Kernel(values, (values**2).sum(), trace, squares, (self.skew**2).sum() - cubes)


def diagonal_of(features: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", features, features)


def groups_kernel(sizes: np.ndarray) -> Kernel:
    """Return the kernel with the entries 1 / size - 1 / n within groups, and -1 / n between them.

    Its product with the features' kernel is DISCO's between-sample component. Without the diagonal
    a group's eigenvalue is 1 - 1 / size, and the largest group's goes to the overall mean.
    """
    n = float(sizes.sum())
    counts = sizes.astype(float)
    diagonal = 1 / sizes - 1 / n
    cubes = (counts * (counts - 1) * diagonal**3).sum() - (n * n - (counts**2).sum()) / n**3
    values = np.sort(1 - 1 / counts)[:-1]
    return Kernel(values, len(sizes) - 1, len(sizes) - 1, (counts * diagonal**2).sum(), cubes)
