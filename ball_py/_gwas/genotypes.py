"""A matrix of genotypes, read a block of SNPs at a time so that it is never copied whole."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from energy_py._base.dist import Dist
from energy_py._base.reading import conversion
from energy_py._base.reading.adapters import adapt
from energy_py._base.reading.contents import Array, Frame
from energy_py._base.reading.variable import Variable
from energy_py._runtime import tasks
from energy_py._runtime.quoting import shown

from . import codings

_MOST_GENOTYPES = 64
UNCALLED = -1


class PanelSummary(NamedTuple):
    """Each SNP's sorted group sizes, whether it has missing calls, and a digest of the panel."""

    designs: list[list[int]]
    gapped: np.ndarray
    digest: str


def _as_frame(contents: Array) -> Frame:
    """A vector or matrix of labels, column by column."""
    if contents.values.ndim == 1:
        name = 0 if contents.title is None else contents.title
        return Frame([name], lambda: [contents], contents.labels)
    names = contents.names or list(range(contents.values.shape[1]))
    return Frame(names, lambda: [Array(column) for column in contents.values.T], contents.labels)


def _coded(frame: Frame) -> tuple[Array, np.ndarray]:
    """Labels such as "AA" and "AG" become codes. Also, which columns hold numbers as given."""
    parts = []
    spellings = {}
    for key, column in frame.columns:
        name = f"column {shown(key)} of snp"
        contents = adapt(column, name)
        if not conversion.holds_labels(contents):
            parts.append(conversion.numeric(contents, name))
            continue
        part = conversion.factor(contents, name)
        parts.append(part)
        called = np.flatnonzero(~np.isnan(part.vector()))
        spellings[repr(key)] = part.take(called).level_names()
    coded = conversion.side_by_side(parts, frame, "snp")
    codings.warn_of_labels(spellings)
    numeric = np.repeat([part.levels is None for part in parts], [p.values.shape[1] for p in parts])
    return Array(coded.values, labels=coded.labels, names=coded.column_names()), numeric


def _matrix(snp: Any) -> tuple[Array, np.ndarray | bool]:
    """The genotypes as a matrix, in their own dtype, and which columns were given as numbers."""
    contents = adapt(snp, "snp")
    if isinstance(contents, Dist):
        raise TypeError("snp must be genotypes, not a Dist")
    if isinstance(contents, Array):
        is_text = contents.values.ndim == 2 and conversion.is_text(contents.values)
        if not (is_text or conversion.holds_labels(contents)):
            return contents, True
        contents = _as_frame(contents)
    if contents.matrix is not None:
        return Array(contents.matrix, labels=contents.labels, names=contents.names), True
    return _coded(contents)


class Genotypes:
    """`kept` lists the rows in use. `monomorphic` admits SNPs with one genotype."""

    def __init__(self, snp: Any, monomorphic: bool) -> None:
        self._monomorphic = monomorphic
        matrix, numeric = _matrix(snp)
        self._values = matrix.values
        self._labels = matrix.labels
        self.names = matrix.names
        if self._values.ndim == 1:
            self._values = self._values[:, None]
        if self._values.ndim != 2 or self._values.size == 0:
            raise ValueError(f"snp must be a non-empty matrix, but has shape {self._values.shape}")
        self.n, self.count = self._values.shape
        self._numeric = np.broadcast_to(numeric, self.count)
        if self.count == 1 and self.names is None and matrix.title is not None:
            self.names = [matrix.title]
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

    def row_numbers(self, show_gaps: bool) -> Variable:
        """Each row's number, or what `nan_policy` must see there: NaN or an infinity."""
        numbers = np.arange(self.n, dtype=float)
        for span in tasks.spans(self.count, 100 * self.n):
            block = self._block(span)
            if block.dtype.kind == "f":
                numbers[np.isnan(block).any(axis=1) & ~np.isinf(numbers) & show_gaps] = np.nan
                numbers[np.isinf(block).any(axis=1)] = np.inf
        return Variable("snp", numbers[:, None], labels=self._labels)

    def blocks(self) -> list[tasks.Span]:
        """Spans of SNPs, each enough to keep the threads busy."""
        n = len(self.kept)
        return tasks.spans(self.count, min(5 * n * n + 1000 * n, tasks.TASK_CYCLES / 32))

    def survey(self) -> PanelSummary:
        """Check every SNP."""
        import hashlib  # slow to load

        designs = []
        gapped = []
        codes = Counter[int]()
        digest = hashlib.sha256(self.kept.astype("<i8").tobytes())
        for span in self.blocks():
            labels, sizes = self.labels(span)
            designs += [sorted(row[row > 0].tolist()) for row in sizes]
            gapped.append(sizes.sum(axis=1) < len(self.kept))
            digest.update(labels.astype(np.uint8).tobytes())
            numbers = self._block(span)[self.kept][:, self._numeric[slice(*span)]]
            values, counts = np.unique(numbers[numbers == numbers], return_counts=True)
            codes.update(dict(zip(map(int, values), counts.tolist(), strict=True)))
        codings.warn_of_numbers(codes)
        return PanelSummary(designs, np.concatenate(gapped), digest.hexdigest())

    def labels(self, span: tasks.Span) -> tuple[np.ndarray, np.ndarray]:
        """[SNP, row] group numbers in genotype order, and [SNP, group] sizes, padded with 0.

        A missing call has the number UNCALLED, and is in no group.
        """
        block = self._block(span)[self.kept].T
        if block.dtype.kind == "f" and (block > np.floor(block)).any():
            snp, row = np.argwhere(block > np.floor(block))[0]
            raise ValueError(
                f"snp must hold whole numbers, but has {block[snp, row]} in row {self.kept[row]} "
                f"of column {self.name(span[0] + snp)}"
            )
        order = np.argsort(block, axis=1, kind="stable")
        ascending = np.take_along_axis(block, order, axis=1)
        ranks = np.zeros(block.shape, np.int32)
        np.cumsum(ascending[:, 1:] > ascending[:, :-1], axis=1, out=ranks[:, 1:])
        groups = ranks[:, -1] + 1
        wrong = (groups < 2 - self._monomorphic) | (groups > _MOST_GENOTYPES)
        if wrong.any():
            remedy = '; screening_method="matched" gives it NaN' if groups[wrong][0] == 1 else ""
            raise ValueError(
                f"each column of snp must have from 2 to {_MOST_GENOTYPES} genotypes, "
                f"but column {self.name(span[0] + int(wrong.argmax()))} has {groups[wrong][0]}"
                + remedy
            )
        labels = np.empty_like(ranks)
        np.put_along_axis(labels, order, ranks, axis=1)
        labels[block != block] = UNCALLED
        sizes = [(labels == g).sum(axis=1) for g in range(max(groups.max(), 2))]
        return labels, np.stack(sizes, axis=1)
