"""Moves columns between NumPy, data frames and Arrow."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ._units import is_from, is_quantity


def from_numpy(values: NDArray[Any]) -> pa.Array:
    """Wrap an array of numbers without a copy. Unlike pyarrow.array, this spends no time on importing pandas."""
    if values.dtype.kind not in "iuf":
        try:
            return pa.array(values, from_pandas=True)
        except (pa.ArrowInvalid, pa.ArrowTypeError):  # a mixture, which only a column that nobody reads may be
            return pa.array(values.astype(str))
    values = np.ascontiguousarray(values, values.dtype.newbyteorder("="))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def to_numpy(array: pa.Array, dtype: type[np.generic]) -> NDArray[Any]:
    """View an Arrow array of numbers that has no nulls."""
    return np.frombuffer(array.buffers()[1] or b"", dtype, array.offset + len(array))[array.offset :]


def labels(indices: NDArray[Any], names: list[str]) -> pa.Array:
    """Make a column of names from their indices."""
    encoded = [name.encode() for name in names]
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    dictionary = pa.StringArray.from_buffers(len(names), pa.py_buffer(ends), pa.py_buffer(b"".join(encoded)))
    return pa.DictionaryArray.from_arrays(from_numpy(indices), dictionary, safe=False)


def make_table(columns: Mapping[str, Any]) -> pa.Table:
    arrays = [from_numpy(column) if isinstance(column, np.ndarray) else column for column in columns.values()]
    return pa.Table.from_arrays(arrays, names=list(columns))


def write_table(table: pa.Table, path: Path) -> None:
    with pa.OSFile(str(path), "wb") as file, pa.ipc.new_file(file, table.schema) as writer:
        writer.write_table(table, max_chunksize=1 << 16)


def read_table(path: Path) -> pa.Table:
    with pa.OSFile(str(path)) as file:
        return pa.ipc.open_file(file).read_all()


def columns_of(value: Any) -> dict[str, Any] | None:
    """Return the columns of a data frame, a structured array or a dict of arrays, and None for anything else."""
    if isinstance(value, pa.Table | pa.RecordBatch):
        return {name: value[name].to_numpy(zero_copy_only=False) for name in value.column_names}
    if is_from(value, "pandas", "DataFrame") or is_from(value, "pandas", "Series"):
        frame = value.to_frame() if value.ndim == 1 else value
        return _index_columns(frame.index) | {str(name): column.to_numpy() for name, column in frame.items()}
    if is_from(value, "polars", "DataFrame"):
        return {str(name): value[name].to_numpy() for name in value.columns}
    if isinstance(value, np.ndarray) and value.dtype.names:
        return {name: value[name] for name in value.dtype.names}
    if isinstance(value, Mapping) and all(isinstance(name, str) for name in value):
        numbers = [is_column(column) for column in value.values()]
        lists = any(name.lower().startswith(("time", "spike_time")) for name in value)
        if (any(numbers) or lists) and all(
            number or _is_other_column(v) for number, v in zip(numbers, value.values(), strict=True)
        ):
            return {name: column if is_quantity(column) else as_array(column) for name, column in value.items()}
    return None


def _index_columns(index: Any) -> dict[str, Any]:
    """Return the levels of a pandas index, which may hold the trials. The last one, if unnamed, numbers the rows."""
    return {
        f"level_{level}" if name is None else str(name): index.get_level_values(level).to_numpy()
        for level, name in enumerate(index.names)
        if name is not None or level < index.nlevels - 1
    }


def _is_other_column(value: Any) -> bool:
    """Tell whether a value has a name, or an array such as a waveform, for each row."""
    if isinstance(value, np.ndarray):
        return value.ndim > 1
    return isinstance(value, list | tuple) and all(isinstance(entry, str) or is_column(entry) for entry in value)


def as_array(values: Any) -> NDArray[Any]:
    """Return an array, with its mask if it has one. A list of arrays becomes an array of objects."""
    if isinstance(values, list | tuple) and values and is_column(values[0]):
        return np.fromiter(values, object, len(values))
    return values if isinstance(values, np.ma.MaskedArray) else np.asarray(values)


def is_column(value: Any) -> bool:
    """Tell whether a value is a flat array, or a list of numbers."""
    if isinstance(value, list | tuple | range):
        return len(value) == 0 or isinstance(value[0], int | float | np.number)
    if is_from(value, "brian2", "VariableView"):  # that of a monitor fails when asked for its shape
        return np.ndim(value[:]) == 1
    if hasattr(type(value), "shape"):  # ask the type, since NEST's objects look up any attribute in the kernel
        return len(value.shape) == 1
    return isinstance(value, pa.Array | pa.ChunkedArray)
