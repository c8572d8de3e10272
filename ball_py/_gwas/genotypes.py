"""A matrix of genotypes, read a block of SNPs at a time so that it is never copied whole."""

from __future__ import annotations

from typing import Any

import numpy as np

from energy_py._base.dist import Dist
from energy_py._base.reading import conversion
from energy_py._base.reading.adapters import adapt
from energy_py._base.reading.contents import Array
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks

_MOST_GENOTYPES = 64


def _coded(column: Any, name: str) -> Variable:
    """Numbers as they are, and labels such as "AA" and "AG" as their codes."""
    contents = adapt(column, name)
    read = conversion.factor if conversion.holds_labels(contents) else conversion.numeric
    return read(contents, name)


def _matrix(snp: Any) -> Array:
    """In its own dtype, if it has one."""
    contents = adapt(snp, "snp")
    if isinstance(contents, Dist):
        raise TypeError("snp must be genotypes, not a Dist")
    if isinstance(contents, Array):
        if not conversion.holds_labels(contents):
            return contents
        coded = conversion.factor(contents, "snp")
    elif contents.matrix is not None:
        return Array(contents.matrix, labels=contents.labels, names=contents.names)
    else:
        parts = [_coded(column, f"column {key!r} of snp") for key, column in contents.columns]
        coded = conversion.side_by_side(parts, contents, "snp")
    return Array(coded.values, labels=coded.labels, names=coded.column_names())


class Genotypes:
    """`kept` lists the rows in use. `monomorphic` admits SNPs with one genotype."""

    def __init__(self, snp: Any, monomorphic: bool) -> None:
        self._monomorphic = monomorphic
        matrix = _matrix(snp)
        self._values, self._labels = matrix.values, matrix.labels
        self.names = matrix.names if matrix.title is None else [matrix.title]
        if self._values.ndim == 1:
            self._values = self._values[:, None]
        if self._values.ndim != 2 or self._values.size == 0:
            raise ValueError(f"snp must be a non-empty matrix, but has shape {self._values.shape}")
        self.n, self.count = self._values.shape
        if self.names == list(range(self.count)):  # mere positions
            self.names = None
        self.kept = np.arange(self.n)

    def name(self, snp: int) -> str:
        return str(snp) if self.names is None else repr(self.names[snp])

    def _block(self, span: tasks.Span) -> np.ndarray:
        block = self._values[:, slice(*span)]
        if block.dtype.kind in "biu" and not np.ma.is_masked(block):
            return np.asarray(block)
        return conversion.to_floats(block, "snp")

    def row_numbers(self) -> Variable:
        """Each row's number, or what `nan_policy` must see there: NaN or an infinity."""
        numbers = np.arange(self.n, dtype=float)
        for span in tasks.spans(self.count, 100 * self.n):
            if (block := self._block(span)).dtype.kind == "f":
                numbers[np.isnan(block).any(axis=1) & ~np.isinf(numbers)] = np.nan
                numbers[np.isinf(block).any(axis=1)] = np.inf
        return Variable("snp", numbers[:, None], labels=self._labels)

    def blocks(self) -> list[tasks.Span]:
        """Spans of SNPs, each enough to keep the threads busy."""
        n = len(self.kept)
        return tasks.spans(self.count, min(5 * n * n + 1000 * n, tasks.TASK_CYCLES / 32))

    def survey(self) -> tuple[list[list[int]], str]:
        """Check every SNP; return each one's sorted group sizes, and a digest of them all."""
        import hashlib  # slow to load

        designs, digest = [], hashlib.sha256(self.kept.astype("<i8").tobytes())
        for labels, sizes in map(self.labels, self.blocks()):
            designs += [sorted(row[row > 0].tolist()) for row in sizes]
            digest.update(labels.astype(np.uint8).tobytes())
        return designs, digest.hexdigest()

    def labels(self, span: tasks.Span) -> tuple[np.ndarray, np.ndarray]:
        """[SNP, row] group numbers in genotype order, and [SNP, group] sizes, padded with 0."""
        block = self._block(span)[self.kept].T
        if block.dtype.kind == "f" and (fractional := block != np.floor(block)).any():
            snp, row = np.argwhere(fractional)[0]
            raise ValueError(
                f"snp must hold whole numbers, but has {block[snp, row]} in row {self.kept[row]} "
                f"of column {self.name(span[0] + snp)}"
            )
        order = np.argsort(block, axis=1, kind="stable")
        ascending = np.take_along_axis(block, order, axis=1)
        ranks = np.zeros(block.shape, np.int32)
        np.cumsum(ascending[:, 1:] != ascending[:, :-1], axis=1, out=ranks[:, 1:])
        groups = ranks[:, -1] + 1
        if (wrong := (groups < 2 - self._monomorphic) | (groups > _MOST_GENOTYPES)).any():
            remedy = '; screening_method="matched" gives it NaN' if groups[wrong][0] == 1 else ""
            raise ValueError(
                f"each column of snp must have from 2 to {_MOST_GENOTYPES} genotypes, "
                f"but column {self.name(span[0] + int(wrong.argmax()))} has {groups[wrong][0]}"
                + remedy
            )
        labels = np.empty_like(ranks)
        np.put_along_axis(labels, order, ranks, axis=1)
        sizes = [(labels == g).sum(axis=1) for g in range(max(groups.max(), 2))]
        return labels, np.stack(sizes, axis=1)
