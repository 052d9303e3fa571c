"""Writes a dict as a model file. The program checks what it says."""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ._arrow import columns_of, make_table
from ._errors import InputError
from ._units import is_quantity, plain, split

ModelLike = str | os.PathLike[str] | Mapping[str, Any]

# A table up to this length stands in the model, and so in every spike file. A longer one is a file beside it.
MOST_INLINE_ROWS = 10_000
_TABLE_COLUMNS = {"edges": ("source", "target", "weight", "delay"), "spectrum": ("frequency", "density")}


def write_model(model: Mapping[str, Any], folder: Path) -> Path:
    sections = {
        key: [_with_tables(entry, folder) for entry in value] if isinstance(value, list | tuple) else value
        for key, value in model.items()
    }
    lines = [f"{_toml(str(key), key)} = {_toml(value, key)}\n" for key, value in sections.items() if value is not None]
    path = folder / "model.toml"
    path.write_text("".join(lines), encoding="utf-8")
    return path


def copy_tables(source: Path, destination: Path) -> None:
    """Copy the long tables that write_model left in a folder. The program looks for them beside a spike file."""
    for key in _TABLE_COLUMNS:
        for table in source.glob(f"{key}-*.csv"):
            if not (destination / table.name).exists():
                shutil.copy(table, destination)


def _toml(given: Any, field: str) -> str:
    value = plain(given)
    if isinstance(value, Mapping):
        pairs = (f"{_toml(str(k), field)} = {_toml(v, f'{field}.{k}')}" for k, v in value.items() if v is not None)
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(_toml(entry, field) for entry in value) + "]"
    if isinstance(value, float):
        return repr(value)
    if isinstance(value, str | int):  # JSON's strings, whole numbers and truth values are also TOML's
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    raise InputError(f"the model: {field}: {given!r} is no text, number, quantity, list or dict")


def _with_tables(section: Any, folder: Path) -> Any:
    """Bring the edge list of a projection, or the spectrum of an input, into a form of the model file."""
    if not isinstance(section, Mapping):
        return section
    section = dict(section)
    for key, names in _TABLE_COLUMNS.items():
        table = section.get(key)
        columns = columns_of(table)
        if isinstance(table, np.ndarray) and key == "edges" and table.shape[1:] == (2,):
            columns = {"source": table[:, 0], "target": table[:, 1]}
        if columns is not None:
            beside = {name: section.pop(name) for name in ("weight", "delay") if name in names and name in section}
            section[key] = _table(key, [*columns.items(), *beside.items()], folder)
        elif isinstance(table, str | os.PathLike):
            section[key] = str(Path(table).absolute())
    return section


def _table(key: str, given: list[tuple[str, Any]], folder: Path) -> Any:
    """Return a table's rows, or the name of the file that holds them."""
    columns = {name: _column(key, name, given) for name in _TABLE_COLUMNS[key]}
    try:
        arrays = np.broadcast_arrays(*(values for values, _ in columns.values()))
    except ValueError:
        raise InputError(f"the model: the columns of {key} differ in length") from None
    units = [unit for _, unit in columns.values()]
    if arrays[0].size <= MOST_INLINE_ROWS or any(array.dtype.kind not in "iuf" for array in arrays):
        cells = [[f"{x:.15g} {unit}" if unit else x for x in a.tolist()] for a, unit in zip(arrays, units, strict=True)]
        return list(zip(*cells, strict=True))
    from pyarrow import csv

    header = [f"{name} ({unit})" if unit else name for name, unit in zip(columns, units, strict=True)]
    text = pa.BufferOutputStream()
    csv.write_csv(make_table(dict(zip(header, arrays, strict=True))), text)
    content = text.getvalue()
    # Named by its content, so that the same dict always gives the same model, and no other file has this name.
    name = f"{key}-{hashlib.sha256(content).hexdigest()[:16]}.csv"
    (folder / name).write_bytes(content)
    return name


def _column(key: str, name: str, given: list[tuple[str, Any]]) -> tuple[Any, str]:
    """Find a column, and return its values and its unit. The unit is a quantity's, or follows the name: weight_mV."""
    found = [(match[1], values) for label, values in given if (match := re.fullmatch(f"{name}(?:_(.+))?", label))]
    if len(found) != 1:
        raise InputError(f"the model: {key} needs one column {name}, but has {', '.join(label for label, _ in given)}")
    suffix, values = found[0]
    if is_quantity(values):
        return split(values)
    if isinstance(values, Mapping):
        raise InputError(f"the model: the {name} of {key} cannot be drawn: give a value, or one for each row")
    values, unit = np.asarray(values), (suffix or "").replace("_per_", "/").replace("2", "^2")
    if values.ndim == 0 and values.dtype.kind == "U" and (match := re.fullmatch(r"([-+\d.e]+) *(\w+)", str(values))):
        return np.asarray(float(match[1])), match[2]
    if unit and values.dtype.kind not in "iuf":
        raise InputError(f"the model: the column {name}_{suffix} of {key} must hold numbers")
    return values, unit
