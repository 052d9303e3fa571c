"""Writes a dict as a model file. The program checks what it says."""

import functools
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
_TABLE_COLUMNS = {
    "edges": ("source", "target", "weight", "delay"),
    "spectrum": ("frequency", "density"),
    "table": ("time", "factor"),
    "spikes": ("neuron", "time"),
}


class ModelFile:
    """A dict as a file with one key on each line, so that a line in one of the program's messages stands for a key."""

    def __init__(self, model: Mapping[str, Any], folder: Path) -> None:
        self.path = folder / "model.toml"
        self._places = ["model"]  # of each line, as in model["population"][0]["size"]; the first line is empty
        self._tables: dict[str, str] = {}  # the place of each long table, by its file
        pairs = []
        for key, value in model.items():
            if isinstance(value, list | tuple):
                value = [self._with_tables(entry, _index("model", key, i)) for i, entry in enumerate(value)]
            elif key == "neuron" and isinstance(value, Mapping):
                value = {name: self._with_tables(entry, _index("model", key, name)) for name, entry in value.items()}
            if value is not None:
                pairs.append(self._pair(key, value, "model"))
        self.path.write_text("".join(pairs) + "\n", encoding="utf-8")

    def relabel(self, message: str) -> str:
        """Put the dict's keys in place of the files and lines in a message of the program."""
        if str(self.path.parent) not in message:
            return message
        for file, place in self._tables.items():
            pattern = re.escape(str(self.path.with_name(file))) + r"(?::(\d+))?"
            message = re.sub(pattern, functools.partial(_row, place), message)
        message = re.sub(re.escape(str(self.path)) + r":(\d+): (?:([^\s:]+): )?", self._key, message)
        message = re.sub(r"(already set.*) on line \d+", r"\1", message)
        return message.replace(str(self.path), "the model")

    def _key(self, match: re.Match[str]) -> str:
        place, field = self._places[int(match[1]) - 1], match[2]
        return f"{place}: " if field is None or place.endswith(_index("", field)) else f"{place}: {field}: "

    def _new_line(self, place: str) -> str:
        self._places.append(place)
        return "\n"

    def _pair(self, key: object, value: Any, table: str) -> str:
        place = _index(table, key)
        return f"{self._new_line(place)}{self._value(str(key), place)} = {self._value(value, place)}"

    def _value(self, given: Any, place: str) -> str:
        try:
            value = plain(given)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if isinstance(value, Mapping):
            return "{ " + ", ".join(self._pair(k, v, place) for k, v in value.items() if v is not None) + " }"
        if isinstance(value, list | tuple | range):
            if not any(isinstance(entry, Mapping) for entry in value):  # a matrix or a table stays on its key's line
                return "[" + ", ".join(self._value(entry, place) for entry in value) + "]"
            entries = ((entry, _index(place, i)) for i, entry in enumerate(value))
            return "[" + ", ".join(self._new_line(own) + self._value(entry, own) for entry, own in entries) + "]"
        if isinstance(value, float):
            return repr(value)
        if isinstance(value, str | int):  # JSON's strings, whole numbers and truth values are also TOML's
            return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
        raise InputError(f"{place}: {given!r} is no text, number, quantity, list or dict")

    def _with_tables(self, section: Any, place: str) -> Any:
        """Bring an edge list, a spectrum, a modulation's table or replayed spikes into a form of the model file."""
        if not isinstance(section, Mapping):
            return section
        section = dict(section)
        if "modulation" in section:
            section["modulation"] = self._with_tables(section["modulation"], _index(place, "modulation"))
        for key, names in _TABLE_COLUMNS.items():
            table = section.get(key)
            if key == "spikes" and hasattr(table, "times_s"):
                table = _replayed(table, section, _index(place, key))
            columns = columns_of(table)
            if isinstance(table, np.ndarray) and key == "edges" and table.shape[1:] == (2,):
                columns = {"source": table[:, 0], "target": table[:, 1]}
            if columns is not None:
                beside = {name: section.pop(name) for name in ("weight", "delay") if name in names and name in section}
                try:
                    section[key], units = _table(key, [*columns.items(), *beside.items()], self.path.parent)
                except InputError as error:
                    raise InputError(f"{_index(place, key)}: {error}") from None
                if isinstance(section[key], str):
                    self._tables[section[key]] = _index(place, key)
                    if key == "spikes" and units[1]:  # so that any rate is believed, as it is in a short table
                        section["time_unit"] = units[1]
            elif isinstance(table, str | os.PathLike):
                section[key] = str(Path(table).absolute())
        return section


def _replayed(spikes: Any, section: dict[str, Any], place: str) -> dict[str, Any]:
    """Return the columns of Spikes, as the keys trial and population choose them. Those leave the section."""
    if (trial := section.pop("trial", None)) is not None:
        spikes = spikes.trial(trial)
    if spikes.trials is not None:
        raise InputError(f"{place}: these spikes hold several trials; choose one with the key trial")
    neurons, sizes = spikes.neurons.astype(np.int64), spikes.populations
    chosen = np.full(neurons.size, True)
    if (name := section.pop("population", None)) is not None:
        if name not in sizes:
            raise InputError(f"{place}: there is no population {name!r}, only {', '.join(sizes)}")
        neurons -= sum(list(sizes.values())[: list(sizes).index(name)])
        chosen = (neurons >= 0) & (neurons < sizes[name])
    return {"neuron": neurons[chosen], "time_s": spikes.times_s[chosen]}


def _index(place: str, *keys: object) -> str:
    return place + "".join(f'["{key}"]' if isinstance(key, str) else f"[{key}]" for key in keys)


def _row(place: str, match: re.Match[str]) -> str:
    """Name a line of a table's file. The header is on line 1, and Python counts the rows from 0."""
    return f"{place}, row {int(match[1]) - 2}" if match[1] not in (None, "1") else place


def copy_tables(source: Path, destination: Path) -> None:
    """Copy the long tables that a ModelFile left in a folder. The program looks for them beside a spike file."""
    for key in _TABLE_COLUMNS:
        for table in source.glob(f"{key}-*.csv"):
            if not (destination / table.name).exists():
                shutil.copy(table, destination)


def _table(key: str, given: list[tuple[str, Any]], folder: Path) -> tuple[Any, list[str]]:
    """Return a table's rows, or the name of the file that holds them, and the unit of each column."""
    columns = {name: _column(name, given) for name in _TABLE_COLUMNS[key]}
    try:
        arrays = np.broadcast_arrays(*(values for values, _ in columns.values()))
    except ValueError:
        raise InputError("the columns differ in length") from None
    units = [unit for _, unit in columns.values()]
    if arrays[0].size <= MOST_INLINE_ROWS or any(array.dtype.kind not in "iuf" for array in arrays):
        cells = [[f"{x:.15g} {unit}" if unit else x for x in a.tolist()] for a, unit in zip(arrays, units, strict=True)]
        return list(zip(*cells, strict=True)), units
    from pyarrow import csv

    header = [f"{name} ({unit})" if unit else name for name, unit in zip(columns, units, strict=True)]
    text = pa.BufferOutputStream()
    csv.write_csv(make_table(dict(zip(header, arrays, strict=True))), text)
    content = text.getvalue()
    # Named by its content, so that the same dict always gives the same model, and no other file has this name.
    name = f"{key}-{hashlib.sha256(content).hexdigest()[:16]}.csv"
    (folder / name).write_bytes(content)
    return name, units


def _column(name: str, given: list[tuple[str, Any]]) -> tuple[Any, str]:
    """Find a column, and return its values and its unit. The unit is a quantity's, or follows the name: weight_mV."""
    found = [(match[1], values) for label, values in given if (match := re.fullmatch(f"{name}(?:_(.+))?", label))]
    if len(found) != 1:
        raise InputError(f"the table needs one column {name}, but has {', '.join(label for label, _ in given)}")
    suffix, values = found[0]
    if is_quantity(values):
        return split(values)
    if isinstance(values, Mapping):
        raise InputError(f"the {name} cannot be drawn: give a value, or one for each row")
    values, unit = np.asarray(values), (suffix or "").replace("_per_", "/").replace("2", "^2")
    if values.ndim == 0 and values.dtype.kind == "U" and (match := re.fullmatch(r"([-+\d.e]+) *(\w+)", str(values))):
        return np.asarray(float(match[1])), match[2]
    if unit and values.dtype.kind not in "iuf":
        raise InputError(f"the column {name}_{suffix} must hold numbers")
    return values, unit
