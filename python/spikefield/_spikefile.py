"""Reads and writes spike files, as docs/formats.md describes them."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ._arrow import labels, make_table, to_numpy
from ._errors import InputError
from ._units import Floats

PREFIX = "spikefield."
_FORMATS = ("1", "2")  # the second holds several trials
_TYPES: dict[str, type[np.generic]] = {"time_s": np.float64, "neuron": np.uint32, "trial": np.uint32}
ROUNDING_S = 1e-9  # how far a spike may lie beyond the window


class Header:
    """The metadata of a spike file. Entries that this package does not know are kept as they are."""

    def __init__(self, entries: Mapping[str, str]) -> None:
        try:
            self.entries = {key: entries[key] for key in sorted(entries) if key.startswith(PREFIX)}
            if (version := self.entries[PREFIX + "format"]) not in _FORMATS:
                raise ValueError(f"format version {version} needs a newer spikefield")
            self.populations: dict[str, int] = {p["name"]: int(p["size"]) for p in self._json("populations")}
            window = self._json("window")
            self.window_s = (float(window["start_s"]), float(window["end_s"]))
            self.trials: list[int] | None = self._json("trials") if version == "2" else None
            self.side_files: list[str] = [file["name"] for file in self._json("side_files") or []]
            self.has_side_files = bool(self.side_files)
            self._recorded: list[int] | None = self._json("recorded")
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"spikefield's metadata cannot be read: {error}") from error
        self.model = self.entries.get(PREFIX + "model", "")
        self.ends = np.cumsum(list(self.populations.values()), dtype=np.int64)
        self.size = sum(self.populations.values())

    @classmethod
    def new(cls, populations: Mapping[str, int], recorded: list[int], window_s: tuple[float, float]) -> Header:
        entries = {
            "format": 1,
            "populations": [{"name": name, "size": size} for name, size in populations.items()],
            "recorded": recorded,
            "window": {"start_s": window_s[0], "end_s": window_s[1], "cut_short": False},
            "side_files": [],
            "seed": 0,
            "step_s": 0,
        }
        return cls({PREFIX + key: json.dumps(value) for key, value in entries.items()})

    @classmethod
    def from_json(cls, text: str) -> Header:
        try:
            return cls(json.loads(text))
        except json.JSONDecodeError as error:
            raise InputError(f"spikefield's metadata cannot be read: {error}") from error

    def to_json(self) -> str:
        return json.dumps(self.entries)

    def _json(self, key: str) -> Any:
        return json.loads(self.entries[PREFIX + key])

    def replace(self, **values: Any) -> Header:
        """Return a copy with some entries changed."""
        return Header(self.entries | {PREFIX + key: json.dumps(value) for key, value in values.items()})

    def covering(self, recorded: NDArray[Any], window_s: tuple[float, float]) -> Header:
        """Return the header for some of the neurons, or for another window."""
        header = self.replace(recorded=None if len(recorded) == self.size else sorted(recorded.tolist()))
        if window_s == self.window_s:
            return header
        return header.replace(window={"start_s": window_s[0], "end_s": window_s[1], "cut_short": False})

    @property
    def recorded(self) -> NDArray[np.uint32]:
        return np.arange(self.size, dtype=np.uint32) if self._recorded is None else np.array(self._recorded, np.uint32)

    def population_of(self, neurons: NDArray[Any]) -> NDArray[Any]:
        """Return the index of each neuron's population."""
        indices = np.empty(len(neurons), np.int8 if len(self.ends) < 128 else np.int16)
        for start in range(0, len(neurons), 1 << 20):  # in pieces, because searchsorted makes 16 bytes of each
            piece = slice(start, start + (1 << 20))
            indices[piece] = np.searchsorted(self.ends, neurons[piece], side="right")
        return indices


@dataclass
class Recording:
    """The content of a spike file."""

    header: Header
    times_s: Floats
    neurons: NDArray[np.uint32]
    trials: NDArray[np.uint32] | None = None

    @classmethod
    def from_unsorted(cls, header: Header, times_s: Floats, neurons: NDArray[Any]) -> Recording:
        order = np.lexsort((neurons, times_s))
        return cls(header, times_s[order], neurons[order].astype(np.uint32, copy=False))

    def table(self) -> pa.Table:
        """Return a table that shares the memory of the arrays."""
        if len(self.neurons) and self.neurons.max() >= self.header.size:
            raise InputError(f"there is a neuron {self.neurons.max()}, but the populations hold {self.header.size}")
        population = labels(self.header.population_of(self.neurons), list(self.header.populations))
        columns = {"time_s": self.times_s, "neuron": self.neurons, "population": population}
        table = make_table(columns if self.trials is None else columns | {"trial": self.trials})
        schema = pa.schema([field.with_nullable(False) for field in table.schema], self.header.entries)
        return pa.Table.from_arrays(table.columns, schema=schema)

    def trains(self) -> tuple[Floats, NDArray[np.intp]]:
        """Return the times ordered by neuron, and where the train of each recorded neuron ends."""
        if self.trials is not None:
            raise InputError("these spikes hold several trials: take them one at a time, as in spikes.trial(1)")
        ends = np.cumsum(np.bincount(self.neurons, minlength=self.header.size))[self.header.recorded]
        return self.times_s[np.argsort(self.neurons, kind="stable")].clip(*self.header.window_s), ends


def read_header(path: Path) -> Header | None:
    """Return the header of a spike file, or None if this is any other kind of file."""
    try:
        if not path.is_file():
            return None
        with pa.OSFile(str(path)) as file:
            metadata = pa.ipc.open_file(file).schema.metadata or {}
        return Header({key.decode(): value.decode() for key, value in metadata.items()})
    except (pa.ArrowException, OSError, ValueError):
        return None


def read_recording(path: Path, header: Header) -> Recording | None:
    """Load a spike file into one array for each column. Only one batch is in memory twice.

    Returns None if the file is not as the program wrote it. The program then mends it, or says what is wrong.
    """
    names = ["time_s", "neuron"] + ["trial"] * (header.trials is not None)
    try:
        with pa.OSFile(str(path)) as file:
            reader = pa.ipc.open_file(file)
            if reader.schema.names != [*names[:2], "population", *names[2:]]:
                return None
            if any(reader.schema.field(name).type != pa.from_numpy_dtype(_TYPES[name]) for name in names):
                return None
            batches = range(reader.num_record_batches)
            narrow = pa.ipc.open_file(file, options=pa.ipc.IpcReadOptions(included_fields=[2]))
            rows = sum(narrow.get_batch(i).num_rows for i in batches)
            columns: dict[str, NDArray[Any]] = {name: np.empty(rows, _TYPES[name]) for name in names}
            start = 0
            for batch in map(reader.get_batch, batches):
                end = start + batch.num_rows
                for name, column in columns.items():
                    if batch[name].null_count:
                        return None
                    column[start:end] = to_numpy(batch[name], _TYPES[name])
                if not _in_order(header, *(column[max(start - 1, 0) : end] for column in columns.values())):
                    return None
                start = end
    except (pa.ArrowException, OSError, ValueError):
        return None
    for column in columns.values():
        column.flags.writeable = False  # the program reads the file, so a change here would not reach it
    return Recording(header, *columns.values())


def _in_order(header: Header, times: Floats, neurons: NDArray[Any], trials: NDArray[Any] | None = None) -> bool:
    if len(times) == 0:
        return True
    later = times[1:] >= times[:-1]
    if trials is not None:
        later |= trials[1:] > trials[:-1]
    start, end = header.window_s
    inside = start - ROUNDING_S <= times.min() and times.max() <= end + ROUNDING_S
    return bool(inside and later.all() and neurons.max() < header.size)
