"""Recognises each kind of object that holds spikes."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from . import _hdf5, _neo, _nwb, _simulators, _sonata
from ._arrow import columns_of, is_column, make_table
from ._errors import InputError
from ._groups import ForeignTable, Group
from ._spikefile import Recording, read_header, read_recording
from ._spikes import Spikes
from ._units import is_from, is_quantity, seconds

# One recording, or a part of one. A str is an argument that goes to the program as it is.
Source = str | Spikes | Recording | ForeignTable | Group | dict[str, Group]
_NUMBERING_FLAGS = {"first_neuron", "recorded", "numbering", "time_unit"}


def read_own_file(path: Path) -> Spikes | None:
    """Load a spike file without the program, or return None if it is any other file."""
    header = read_header(path)
    if header is None:
        return None
    spikes = Spikes(header, path)
    spikes._loaded = read_recording(path, header)
    return spikes if spikes._loaded is not None else None


def recognise(value: Any, flags: dict[str, Any]) -> list[tuple[str | None, Source]]:
    """Return the sources in a value, each with the name of its population if it has one.

    Where the value implies what its parts are, this adds `files_are` to the flags.
    """
    if is_from(value, "neo", "Block"):
        value = list(value.segments)
    if (source := _one_source(value, flags)) is not None:
        return [(None, source)]
    if isinstance(value, Mapping) and value:
        named = {str(name): _required_source(part, flags) for name, part in value.items()}
        groups = {name: part for name, part in named.items() if isinstance(part, Group)}
        return [(None, groups)] if len(groups) == len(named) else list(named.items())
    if isinstance(value, list | tuple) and value:
        if len(value) > 1 and all(is_from(part, "neo", "Segment") for part in value):
            flags.setdefault("files_are", "trials")
        if len(value) > 1 and "files_are" not in flags and any(is_from(v, "brian2", "SpikeMonitor") for v in value):
            raise InputError('name the population of each monitor, as in {"E": a, "I": b}, or give files_are="trials"')
        return [(None, _required_source(part, flags)) for part in value]
    raise _unknown(value)


def _unknown(value: object) -> InputError:
    return InputError(
        f"this {type(value).__name__} holds no spikes that spikefield knows: give a path, a NEST recorder, "
        "a Brian SpikeMonitor, Neo spike trains, a data frame, a pair of arrays with the neurons and the times, "
        "or a list with an array of times for each neuron"
    )


def _required_source(value: Any, flags: Mapping[str, Any]) -> Source:
    source = _one_source(value, flags)
    if source is None:
        raise _unknown(value)
    return source


def _one_source(value: Any, flags: Mapping[str, Any]) -> Source | None:
    if isinstance(value, Spikes):
        return value
    if isinstance(value, str | os.PathLike):
        return _from_path(os.path.expanduser(value), flags)  # noqa: PTH111 (a Path would rewrite NAME=./FILE)
    if is_from(value, "brian2", "SpikeMonitor"):
        return _simulators.from_brian(value)
    if is_from(value, "neo", "Segment"):
        return _neo.read(list(value.spiketrains))
    if is_from(value, "neo", "SpikeTrainList"):
        return _neo.read(list(value))
    parts = value if isinstance(value, list | tuple) and value else [value]
    if all(is_from(part, "neo", "SpikeTrain") for part in parts):
        return _neo.read(parts)
    if all(is_from(part, "nest", "NodeCollection") for part in parts):
        if flags.keys() & _NUMBERING_FLAGS:  # these speak of NEST's own numbers and unit
            events = [node.events for part in parts for node in part]
            return _from_columns({key: np.concatenate([e[key] for e in events]) for key in events[0]})
        return _simulators.from_nest(parts)
    if isinstance(value, Mapping) and value and all(isinstance(key, int | np.integer) for key in value):
        return _from_trains([value[number] for number in sorted(value)])
    if isinstance(value, np.ndarray) and value.ndim == 2 and 2 in value.shape and not is_quantity(value):
        return _from_pair(list(value.T if value.shape[1] == 2 else value), flags)
    if len(parts) > 1 and all(map(is_column, parts)):
        return _from_pair(parts, flags) if len(parts) == 2 else _from_trains(parts)
    if isinstance(value, pa.Table) and all(not pa.types.is_string_view(kind) for kind in value.schema.types):
        return ForeignTable(value)
    columns = columns_of(value)
    return None if columns is None else _from_columns(columns)


def _from_path(path: str, flags: Mapping[str, Any]) -> Source:
    if not _hdf5.is_hdf5(Path(path)):
        return path
    with _hdf5.opened(Path(path)) as file:
        if "nwb_version" in file.attrs or "units" in file:
            return _nwb.read(file, "window" in flags)
        if "spikes" in file:
            return _sonata.read(file, "time_unit" in flags)
        raise InputError("this HDF5 file has neither SONATA's /spikes nor NWB's /units")


def _from_trains(trains: Sequence[Any]) -> Group:
    """Read an array of times for each neuron, such as Brian's spike_trains() returns."""
    if not all(map(is_column, trains)):
        raise InputError("a dict with numbers as its keys needs an array of times for each")
    if all(map(is_quantity, trains)):
        return Group.from_trains(list(map(seconds, trains)), None)
    if any(map(is_quantity, trains)) or any(np.asarray(train).dtype.kind not in "iuf" for train in trains):
        raise InputError("as trains of one neuron each, the arrays must all have units, or all be plain numbers")
    arrays = [np.asarray(train, np.float64) for train in trains]
    if any((np.diff(times) < 0).any() for times in arrays):
        raise InputError(
            "these arrays do not ascend, as the times of one neuron do: sort each, or, if they are columns "
            'of one length, name them, as in {"neuron": neurons, "time": times}'
        )
    return Group.from_trains(arrays, None, unit="unknown")


def _from_pair(pair: Sequence[Any], flags: Mapping[str, Any]) -> ForeignTable:
    """Tell the times from the neurons by their unit, or else by their not being whole numbers."""
    columns = [column[:] if is_from(column, "brian2", "VariableView") else column for column in pair]
    columns = [column if is_quantity(column) else np.asarray(column) for column in columns]
    if "columns" in flags:
        return _from_columns(dict(zip(("first", "second"), columns, strict=True)))
    for is_time in (is_quantity, lambda c: c.dtype.kind in "fm", lambda c: c.dtype.kind == "f" and (c % 1 != 0).any()):
        if is_time(columns[0]) != is_time(columns[1]):
            times, neurons = columns if is_time(columns[0]) else reversed(columns)
            # Brian's name for the neurons tells the program that they count from 0.
            return _from_columns({"time": times, "i" if is_from(times, "brian2", "Quantity") else "neuron": neurons})
        if is_quantity(columns[0]):
            break
    raise InputError('either array could hold the times: name them, as in {"neuron": neurons, "time": times}')


def _from_columns(given: Mapping[str, Any]) -> ForeignTable:
    columns, flags = {}, {}
    for name, values in given.items():
        if is_from(values, "brian2", "VariableView"):
            values = values[:]
        if is_quantity(values) and name.lower().startswith(("t", "spike", "first", "second")):
            values, flags["time_unit"] = seconds(values), "s"
        elif is_quantity(values):
            continue  # such as a voltage that the monitor recorded with each spike
        elif values.dtype.kind == "m":
            values, flags["time_unit"] = values / np.timedelta64(1, "s"), "s"
        columns[name] = values
    try:
        return ForeignTable(make_table(columns), flags)
    except (pa.ArrowException, ValueError, TypeError) as error:
        lengths = {name: len(values) for name, values in columns.items()}
        cause = f"their lengths are {lengths}" if len(set(lengths.values())) > 1 else error
        raise InputError(f"the columns make no table: {cause}") from None
