"""Recognises each kind of object that holds spikes."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from . import _hdf5, _neo, _nwb, _simulators, _sonata
from ._arrow import columns_of, is_column
from ._columns import from_columns, from_pair, from_table, from_trains
from ._errors import InputError
from ._groups import ForeignTable, Group
from ._select import settle_events, take_selection
from ._spikefile import Recording, read_header, read_recording
from ._spikes import Spikes
from ._trials import join_segments
from ._units import is_from, is_quantity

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

    Where the value implies what its parts are, this adds `files_are` to the flags. It removes those that only
    Python applies, and turns `events` into a file.
    """
    if (source := _one_source(value, flags)) is not None:
        sources: list[tuple[str | None, Source]] = [(None, source)]
    elif isinstance(value, Mapping) and value:
        named = {str(name): _required_source(part, own, True) for (name, part), own in _each(value.items(), flags)}
        groups = {name: part for name, part in named.items() if isinstance(part, Group)}
        sources = [(None, groups)] if len(groups) == len(named) else list(named.items())
    elif segments := _segments(value):  # those of our own spikes, which keep their model
        flags.setdefault("files_are", "trials")
        sources = [(None, _required_source(segment, flags)) for segment in segments]
    elif isinstance(value, list | tuple) and value:
        if len(value) > 1 and "files_are" not in flags and any(is_from(v, "brian2", "SpikeMonitor") for v in value):
            raise InputError('name the population of each monitor, as in {"E": a, "I": b}, or give files_are="trials"')
        sources = [(None, _required_source(part, own)) for part, own in _each(value, flags)]
    else:
        raise _unknown(value)
    if "select" in flags:
        raise InputError(
            "select chooses among the units of NWB files, SONATA files and tables with a row for each unit"
        )
    if all(isinstance(source, Group | dict) for _, source in sources) and len(sources) == 1:
        flags.pop("files_are", None)  # it has been applied
    settle_events(flags)
    return sources


def _each(parts: Iterable[Any], flags: dict[str, Any]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Give each part its own flags, from which a reader removes what it has applied. What all remove is gone."""
    copies = [(part, dict(flags)) for part in parts]
    yield from copies
    for key in [key for key in flags if all(key not in own for _, own in copies)]:
        del flags[key]


def _segments(value: Any) -> list[Any]:
    """Return the segments of a Neo block or of a list, and none for any other value."""
    if is_from(value, "neo", "Block"):
        return list(value.segments)
    parts = value if isinstance(value, list | tuple) else [value]
    return list(parts) if all(is_from(part, "neo", "Segment") for part in parts) else []


def _from_segments(segments: Sequence[Sequence[Any]], flags: Mapping[str, Any], named: bool) -> Source | None:
    """Read the trains of each segment. Several are trials."""
    parts = [_neo.read(list(trains), named) for trains in segments]
    groups = [part for part in parts if not isinstance(part, Recording)]
    if len(parts) == 1:
        return parts[0]
    return (
        join_segments(groups, flags)
        if len(groups) == len(parts) and flags.get("files_are") != "one-recording"
        else None
    )


def _unknown(value: object) -> InputError:
    return InputError(
        f"this {type(value).__name__} holds no spikes that spikefield knows: give a path, a NEST recorder, "
        "a Brian SpikeMonitor, Neo spike trains, a data frame, a pair of arrays with the neurons and the times, "
        "or a list with an array of times for each neuron"
    )


def _required_source(value: Any, flags: dict[str, Any], named: bool = False) -> Source:
    source = _one_source(value, flags, named)
    if source is None:
        raise _unknown(value)
    return source


def _one_source(value: Any, flags: dict[str, Any], named: bool = False) -> Source | None:
    if isinstance(value, Spikes | Group):
        return value
    if isinstance(value, str | os.PathLike):
        return _from_path(os.path.expanduser(value), flags)  # noqa: PTH111 (a Path would rewrite NAME=./FILE)
    if is_from(value, "brian2", "SpikeMonitor"):
        return _simulators.from_brian(value)
    if segments := _segments(value):
        return _from_segments([segment.spiketrains for segment in segments], flags, named)
    if is_from(value, "neo", "SpikeTrainList") or (
        isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1
    ):
        value = list(value)
    parts = value if isinstance(value, list | tuple) and value else [value]
    if all(map(_neo.is_train, parts)):
        return _from_segments(
            [[part] for part in parts] if flags.get("files_are") == "trials" else [parts], flags, named
        )
    if all(is_from(part, "nest", "NodeCollection") for part in parts):
        if flags.keys() & _NUMBERING_FLAGS:  # these speak of NEST's own numbers and unit
            events = [node.events for part in parts for node in part]
            return from_columns({key: np.concatenate([e[key] for e in events]) for key in events[0]}, flags)
        return _simulators.from_nest(parts)
    if isinstance(value, Mapping) and value and all(isinstance(key, int | np.integer) for key in value):
        return from_trains([value[number] for number in sorted(value)], flags)
    if (
        str(flags.get("columns")) in ("neurons", "lines")
        and (trains := _trains_in(value, flags["columns"])) is not None
    ):
        del flags["columns"]
        return from_trains(trains, flags)
    if isinstance(value, np.ndarray) and value.ndim == 2 and 2 in value.shape and not is_quantity(value):
        return from_pair(list(value.T if value.shape[1] == 2 else value), flags)
    if flags.get("files_are") == "neurons" and all(is_column(part) or isinstance(part, int | float) for part in parts):
        return from_trains([part if is_column(part) else [part] for part in parts], flags)  # SciPy unwraps one spike
    if len(parts) > 1 and all(map(is_column, parts)):
        return (
            from_pair(parts, flags)
            if len(parts) == 2 and flags.get("files_are") != "trials"
            else from_trains(parts, flags)
        )
    if isinstance(value, pa.Table) and not any(map(_is_view_or_nested, value.schema.types)):
        return ForeignTable(value)
    columns = columns_of(value)
    return None if columns is None else from_table(columns, flags)


def _is_view_or_nested(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string_view(kind) or pa.types.is_nested(kind))


def _trains_in(value: Any, layout: str) -> list[Any] | None:
    """Return the columns of a table or a matrix, or the lines of a matrix."""
    if isinstance(value, np.ndarray) and value.ndim == 2:
        return list(value if layout == "lines" else value.T)
    columns = columns_of(value.reset_index(drop=True) if is_from(value, "pandas", "DataFrame") else value)
    return list(columns.values()) if columns and layout == "neurons" else None


def _from_path(path: str, flags: dict[str, Any]) -> Source:
    if not _hdf5.is_hdf5(Path(path)):
        return path
    with _hdf5.opened(Path(path)) as file:
        if "nwb_version" in file.attrs or "units" in file:
            return _nwb.read(file, flags)
        if "spikes" in file:
            return _sonata.read(file, "time_unit" in flags, take_selection(flags))
        raise InputError("this HDF5 file has neither SONATA's /spikes nor NWB's /units")
