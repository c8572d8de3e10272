"""One adapter for each library's containers. No library is imported: its objects bring it along."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from energy_py._base import condensed
from energy_py._base.dist import Dist, adopt
from energy_py._base.labels import RowLabels
from energy_py._base.results.matrix import NamedMatrix
from energy_py._runtime import memory

from . import units
from .contents import Array, Frame


def is_instance(value: Any, module: str, *classes: str) -> bool:
    library = sys.modules.get(module)
    return any(isinstance(value, getattr(library, name, ())) for name in classes)


def _integers(filled: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """With a mask for the nulls. Left to a library they go through float64, and large IDs merge."""
    return np.ma.array(filled, mask=missing) if missing.any() else filled


def _pandas_labels(index: Any) -> RowLabels:
    counts_from_zero = getattr(index, "start", None) == 0 and index.step == 1
    return RowLabels(index, counts_from_zero and index.name is None, aligning=True)


def _pandas_column(column: Any, labels: RowLabels | None = None) -> Array | Frame:
    title = getattr(column, "name", None)
    values = getattr(column, "array", column)
    if is_instance(values, "pandas", "Categorical"):
        found = Array(values.codes, levels=list(values.categories), ordered=bool(values.ordered))
    elif hasattr(values.dtype, "pyarrow_dtype"):
        arrow = _arrow_column(values.__arrow_array__())
        if isinstance(arrow, Frame):
            arrow.labels = labels
            return arrow
        found = arrow
    elif is_instance(values, "pint_pandas", "PintArray"):
        found = Array(np.asarray(values.quantity.magnitude, float), unit=values.units)
    elif is_instance(values, "pandas.arrays", "IntegerArray"):
        found = Array(_integers(values.to_numpy(values.dtype.type, na_value=0), values.isna()))
    else:
        found = Array(np.asarray(values))
    found.labels = labels
    found.title = title
    return found


def _pandas_frame(frame: Any) -> Frame:
    labels = _pandas_labels(frame.index)
    dtypes = set(frame.dtypes)
    matrix = None
    if dtypes and all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in dtypes):
        shared = np.result_type(*dtypes)
        # Wide integers must stay integers, so that their rounding is seen.
        if shared.kind != "f" or not any(d.kind in "iu" and d.itemsize == 8 for d in dtypes):
            matrix = frame.to_numpy(shared)

    def fetch() -> list[Any]:
        return [_pandas_column(column, labels) for _, column in frame.items()]

    return Frame(list(frame.columns), fetch, labels, matrix)


def _polars_column(column: Any) -> Array | Frame:
    kind = type(column.dtype).__name__
    title = column.name or None
    if kind == "Struct":
        return _polars_frame(column.struct.unnest())
    if kind == "Enum":
        codes = column.to_physical().cast(int).fill_null(-1).to_numpy()
        return Array(codes, title=title, levels=column.dtype.categories.to_list(), ordered=True)
    if kind.endswith("Int128"):  # NumPy has none
        return Array(np.array(column.to_list(), object), title=title)
    if column.dtype.is_integer():
        filled = column.fill_null(0).to_numpy()
        missing = column.is_null().to_numpy()
        return Array(_integers(filled, missing), title=title)
    return Array(column.to_numpy(), title=title, categorical=kind == "Categorical")


def _polars_frame(frame: Any) -> Frame:
    kinds = {type(dtype).__name__ for dtype in frame.dtypes}
    plain = len(kinds) == 1 and kinds <= {"Float64", "Float32", "Int8", "UInt8", "Int16", "Int32"}

    def fetch() -> list[Any]:
        return [_polars_column(column) for column in frame.get_columns()]

    return Frame(frame.columns, fetch, matrix=frame.to_numpy() if plain else None)


def _arrow_column(column: Any, labels: RowLabels | None = None) -> Array | Frame:
    arrow = sys.modules["pyarrow"]
    kind = column.type
    if isinstance(column, arrow.ChunkedArray):
        column = column.combine_chunks()
    if arrow.types.is_struct(kind):
        return _arrow_frame(arrow.table(column.flatten(), [field.name for field in kind]))
    if arrow.types.is_integer(kind):
        missing = column.is_null().to_numpy(zero_copy_only=False)
        return Array(_integers(column.fill_null(0).to_numpy(), missing), labels=labels)
    if not arrow.types.is_dictionary(kind):
        return Array(column.to_numpy(zero_copy_only=False), labels=labels)
    codes = column.indices.cast(arrow.int64()).fill_null(-1).to_numpy()
    levels = column.dictionary.to_pylist()
    if kind.ordered:
        return Array(codes, labels=labels, levels=levels, ordered=True)
    # The order of an unordered dictionary is an accident of its encoding.
    return Array(np.array([*levels, None], object)[codes], labels=labels, categorical=True)


def _arrow_frame(table: Any) -> Frame:
    # A table made from pandas keeps the index in columns, which are labels and not data.
    stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
    index = [name for name in stored if name in table.schema.names]
    keys = [table.column(name).to_pylist() for name in index]
    labels = None
    if keys:
        labels = RowLabels.of(keys[0] if len(keys) == 1 else list(zip(*keys, strict=True)))
    kept = [(k, name) for k, name in enumerate(table.schema.names) if name not in index]

    def fetch() -> list[Any]:
        return [_arrow_column(table.column(k), labels) for k, _ in kept]

    return Frame([name for _, name in kept], fetch, labels)


def _xarray(array: Any) -> Array | Frame:
    rows, columns, *_ = [array.indexes.get(dimension) for dimension in array.dims] + [None] * 2
    labels = None if rows is None else RowLabels(rows)
    if array.ndim == 1 and not isinstance(array.dtype, np.dtype):  # one of pandas' own types
        return _pandas_column(sys.modules["pandas"].Series(array.data, name=array.name), labels)
    names = list(columns) if columns is not None and array.ndim == 2 else None
    values, unit = units.split(array.data)
    return Array(in_memory(values), labels=labels, names=names, title=array.name, unit=unit)


def in_memory(value: Any) -> np.ndarray:
    """As an array, and a masked one if that is what it turns into when read."""
    if hasattr(value, "__dask_graph__"):
        value = value.compute()
    if is_instance(value, "astropy.utils.masked", "Masked"):
        return np.ma.array(np.asarray(value.unmasked), mask=value.mask)
    array = np.asanyarray(value)
    return array if np.ma.is_masked(array) else np.asarray(array)


def _quantity(quantity: Any) -> Array | None:
    values, unit = units.split(quantity)
    array = in_memory(values)
    return Array(array, title=getattr(quantity, "name", None), unit=unit) if array.ndim else None


def _astropy_table(table: Any) -> Frame:
    return Frame(list(table.colnames), lambda: list(table.itercols()))


def is_on_disk(value: Any) -> bool:
    """Whether it is several columns of numbers, of which only those asked for are read."""
    kinds = ("h5py", "Dataset"), ("netCDF4", "Variable"), ("zarr", "Array")
    if not any(is_instance(value, *kind) for kind in kinds) or not value.size:
        return False
    if is_instance(value, "h5py", "Dataset") and value.ndim == 1:
        fields = value.dtype.names or ()
        return len(fields) > 1 and all(value.dtype[name].kind in "biuf" for name in fields)
    return value.ndim == 2 and value.shape[1] > 1 and getattr(value.dtype, "kind", "O") in "biuf"


def _tensor(tensor: Any) -> Array | None:
    """NumPy cannot read PyTorch's narrow floats, nor a tensor that tracks its gradient."""
    values = tensor.detach().cpu().to_dense()
    if values.ndim == 0:
        return None
    if values.is_floating_point() and values.element_size() < 4:
        return Array(values.float().numpy(), precision=2)
    return Array(values.numpy())


def _sparse(matrix: Any) -> Array:
    shape = " x ".join(map(str, matrix.shape))
    memory.require(8 * np.prod(matrix.shape, dtype=float), f"making a sparse {shape} matrix dense")
    return Array(matrix.toarray())


def sparse_by_columns(value: Any) -> Any:
    """A sparse matrix in the form whose columns are quick to take; None for anything else."""
    is_sparse = is_instance(value, "scipy.sparse", "spmatrix", "sparray")
    return value.tocsc() if is_sparse and value.ndim == 2 and min(value.shape) else None


def _skbio_labels(matrix: Any) -> RowLabels:
    return RowLabels.of(matrix.ids, automatic=all(str(k) == i for k, i in enumerate(matrix.ids)))


def _skbio_distances(matrix: Any) -> Dist:
    values = np.asarray(matrix.data, float)
    return adopt(
        values if values.ndim == 1 else condensed.from_square(values), _skbio_labels(matrix)
    )


def _skbio_square(matrix: Any) -> Array:
    square = matrix.data if matrix.data.ndim == 2 else matrix.redundant_form()
    return Array(square, labels=_skbio_labels(matrix))


# Each module and classes, with their adapter. The first match wins.
_ADAPTERS: list[tuple[str, tuple[str, ...], Callable[[Any], Array | Frame | Dist | None]]] = [
    ("pandas", ("DataFrame",), _pandas_frame),
    ("pandas", ("Series",), lambda series: _pandas_column(series, _pandas_labels(series.index))),
    ("pandas", ("MultiIndex",), lambda index: Array(index.to_numpy())),
    ("pandas", ("Index",), _pandas_column),
    ("pandas.api.extensions", ("ExtensionArray",), _pandas_column),
    ("polars", ("DataFrame",), _polars_frame),
    ("polars", ("Series",), _polars_column),
    ("pyarrow", ("Table", "RecordBatch"), _arrow_frame),
    ("pyarrow", ("Array", "ChunkedArray"), _arrow_column),
    ("xarray", ("DataArray",), _xarray),
    ("astropy.table", ("Table",), _astropy_table),
    ("astropy.table", ("Column",), _quantity),
    ("astropy.units", ("Quantity",), _quantity),
    ("astropy.utils.masked", ("Masked",), _quantity),
    ("pint", ("Quantity",), _quantity),
    ("torch", ("Tensor",), _tensor),
    ("scipy.sparse", ("spmatrix", "sparray"), _sparse),
    ("skbio.stats.distance", ("DistanceMatrix",), _skbio_distances),
    ("skbio.stats.distance", ("PairwiseMatrix", "DissimilarityMatrix"), _skbio_square),
]

# What to pass in place of objects that hold more, or less, than one table. By class name.
_ADVICE = {
    "AnnData": "pass its .X, one of its .layers or .obsm, .to_df(), or a column of .obs",
    "MuData": "pass the .X or an .obsm entry of one modality",
    "LazyFrame": "call .collect() first",
    "Expr": "pass the column itself, as in frame['name']",
    "GroupBy": "pass the rows themselves, and their labels as groups= or factors",
    "OrdinationResults": "pass its .samples",
    "RecordBatchReader": "call .read_all() first",
}


def adapted(value: Any) -> Array | Frame | Dist | None:
    for module, classes, adapter in _ADAPTERS:
        if module in sys.modules and is_instance(value, module, *classes):
            return adapter(value)
    return None


def advice(value: Any) -> str | None:
    names = (kind.__name__ for kind in type(value).__mro__)
    return next((_ADVICE[name] for name in names if name in _ADVICE), None)


def take_rows(value: Any, positions: np.ndarray) -> Any:
    """Those rows, in the same kind of container if it is a frame, a column or sparse."""
    if is_instance(value, "pandas", "Series", "DataFrame", "Categorical") or is_instance(
        value, "pyarrow", "Table", "RecordBatch", "Array", "ChunkedArray"
    ):
        return value.take(positions)
    if is_instance(value, "polars", "DataFrame", "Series"):
        return value[positions]
    if is_instance(value, "scipy.sparse", "spmatrix", "sparray"):
        return value.tocsr()[positions]
    return np.asanyarray(value)[positions]


def labelled_like(inputs: Sequence[Any], table: np.ndarray, names: Sequence[Any]) -> Any:
    """A table of one input's columns by another's: a pandas frame if either is one."""
    framed = [is_instance(value, "pandas", "DataFrame") for value in inputs]
    if any(framed):
        axes = [v.columns if f else n for v, f, n in zip(inputs, framed, names, strict=True)]
        return sys.modules["pandas"].DataFrame(table, *axes, copy=False)
    return table if names[0] is None and names[1] is None else NamedMatrix(table, *names)
