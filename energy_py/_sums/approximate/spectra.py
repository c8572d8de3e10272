"""The leading eigenvalues of U-centred distance matrices, in linear memory.

A spectrum is laid out as `_kernels/tails.pyx` says. It is all 0 for a sample that does not vary.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from energy_py import _kernels
from energy_py._base import condensed
from energy_py._runtime import tasks
from energy_py._runtime.blas import serial_blas
from energy_py._runtime.threads import thread_count
from energy_py._sums.centring import pair_count
from energy_py._sums.inner_products import InnerProducts
from energy_py._sums.sample import Sample
from energy_py._sums.sorted_columns import SortedColumns
from energy_py._sums.tuning import LEADING, MOST_FOR_DENSE_SPECTRA, STRIP, line_spectrum_cycles

EIGENVALUE_CUBES = LEADING
ENTRY_CUBES = LEADING + 1
# The Krylov space has a block of vectors for each pass over the pairs.
_BLOCK = 16
_PASSES = 3


def spectrum(gram: InnerProducts, k: int) -> np.ndarray:
    """Return the spectrum of sample k, as a table of one row."""
    sample = gram.samples[k]
    if gram[k, k] == 0:
        return np.zeros((1, LEADING + 2))
    if sample.on_line:
        line = gram.lines[k] if gram.lines else None
        if not isinstance(line, SortedColumns):
            line = SortedColumns(sample.line[None])
        return of_columns(line)
    with serial_blas():
        if sample.is_factor:
            counts = np.unique(sample.line, return_counts=True)[1]
            if len(counts) <= MOST_FOR_DENSE_SPECTRA:
                return _of_atoms(counts[None], 1 - np.eye(len(counts))[None])
        if sample.n <= MOST_FOR_DENSE_SPECTRA:
            return _of_atoms(np.ones((1, sample.n)), condensed.to_square(sample.condensed())[None])
        norm = math.sqrt(gram[k, k] * pair_count(sample.n, unbiased=True))
        return _by_probing(gram.centred(k), norm)


def of_columns(columns: SortedColumns) -> np.ndarray:
    """Return a row for each column."""
    count = len(columns.table)
    cycles = line_spectrum_cycles(columns.n)
    work = partial(_kernels.line_spectra.of_columns, columns.table, thread_count(count * cycles))
    spans = tasks.spans(count, cycles)
    return np.concatenate(list(tasks.run_spans(work, spans, "columns", local=True)))


def _of_atoms(counts: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Return the spectra of samples that hold `counts` copies of each of a few points.

    Eigenvectors are either constant on each atom, or contrasts within one.
    """
    n = float(counts[0].sum())
    row_sums = (distances @ counts[..., None].astype(float))[..., 0]
    total = (counts * row_sums).sum(axis=1, keepdims=True)
    offsets = (row_sums - total / (2 * (n - 1))) / (n - 2) * (counts > 0)
    entries = distances - offsets[:, :, None] - offsets[:, None]
    shares = np.sqrt(counts[:, :, None] * counts[:, None])
    diagonal = np.arange(counts.shape[1])
    matrix = entries * shares
    matrix[:, diagonal, diagonal] += 2 * offsets  # a point is not paired with itself
    values = np.linalg.eigvalsh(matrix)
    within = 2 * offsets
    copies = np.maximum(counts - 1, 0)
    norm = np.sqrt((values * values).sum(axis=1) + (copies * within * within).sum(axis=1))
    cubes = (values**3).sum(axis=1) + (copies * within**3).sum(axis=1)
    matrix = entries * shares
    entry_cubes = np.einsum("kij,kij,kij->k", matrix, matrix, entries)
    return _scaled(values, cubes, entry_cubes + (counts * within**3).sum(axis=1), norm)


def _scaled(
    values: np.ndarray, cubes: np.ndarray, entry_cubes: np.ndarray, norm: np.ndarray
) -> np.ndarray:
    scale = 1 / np.where(norm > 0, norm, np.inf)
    order = np.argsort(-np.abs(values), axis=1)[:, :LEADING]
    out = np.zeros((len(values), LEADING + 2))
    out[:, : order.shape[1]] = np.take_along_axis(values, order, axis=1) * scale[:, None]
    out[:, EIGENVALUE_CUBES] = cubes * scale**3
    out[:, ENTRY_CUBES] = entry_cubes * scale**3
    return out


def _by_probing(centred: Sample, norm: float) -> np.ndarray:
    """Run block Lanczos from fixed pseudo-random vectors, which no user's seed touches.

    A Ritz vector's share of the first block counts the eigenvalues that it stands for. With one
    taken off for each leading value, those counts give the skewness of the rest of the spectrum.
    """
    n = centred.n
    block = np.random.RandomState(0).standard_normal((n, _BLOCK))  # a stream that NumPy has frozen
    basis = np.empty((_PASSES * _BLOCK, n))
    projected = np.zeros((len(basis), len(basis)))
    for start in range(0, len(basis), _BLOCK):
        stop = start + _BLOCK
        basis[start:stop] = _orthonormal(block, basis[:start]).T
        block, entry_cubes = _product(centred, basis[start:stop].T)
        projected[start:stop, :stop] = _times(basis[:stop], block).T
    values, vectors = np.linalg.eigh(projected)
    order = np.argsort(-np.abs(values))
    values = values[order]
    counts = (vectors[:_BLOCK, order] ** 2).sum(axis=0) * n / _BLOCK
    leading = values[:LEADING]
    counts[:LEADING] = np.maximum(counts[:LEADING] - 1, 0)
    # Counts are noisy, and the noise of the very largest values would swamp the rest.
    cap = 1.5 * abs(values[_BLOCK // 2])
    rest = np.clip(values, -cap, cap)
    typical = counts @ rest**3 / max(counts @ rest**2, np.finfo(float).tiny)
    cubes = (leading**3).sum() + typical * max(norm**2 - leading @ leading, 0)
    return _scaled(leading[None], np.array([cubes]), np.array([entry_cubes]), np.array([norm]))


def _times(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return a matrix product without BLAS, whose last bits depend on its number of threads."""
    return np.einsum("ij,jk->ik", a, b)


def _orthonormal(block: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Return columns that span what `block` adds to the rows of `basis`. Spare ones are 0."""
    for _ in range(2):  # the second round removes the rounding of the first
        floor = 1e-13 * np.einsum("ij,ij->", block, block)
        block = block - _times(basis.T, _times(basis, block))
        squares, directions = np.linalg.eigh(_times(block.T, block))
        block = _times(block, directions / np.sqrt(np.where(squares > floor, squares, np.inf)))
    return block


def _product(centred: Sample, vectors: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the matrix times `vectors`, and the sum of the cubes of its entries."""
    n = centred.n
    strips = -(-centred.n // STRIP)
    padded = np.zeros((strips * STRIP, _BLOCK))
    padded[:n] = vectors
    cycles = STRIP * n * (centred.cycles + _BLOCK / 16)
    work = partial(_multiply, centred, padded, cycles)
    result = tasks.sum_spans(work, tasks.spans(strips, cycles), "pairs")
    return result[:n], result[n, 0]


def _multiply(centred: Sample, vectors: np.ndarray, cycles: float, span: tasks.Span) -> np.ndarray:
    threads = thread_count((span[1] - span[0]) * cycles)
    return _kernels.spectra.multiply(centred, vectors, threads, span)
