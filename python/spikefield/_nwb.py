"""Reads and writes the units table of NWB 2 files.

Each recorded neuron is a unit, silent or not, and `obs_intervals` holds the window. The rest of our metadata is JSON
in /general/data_collection.
"""

import datetime
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from . import _hdf5
from ._errors import InputError, NoteWarning, warn
from ._groups import UNNAMED, Group, Window, common_window, gaps_error, group_by_population
from ._spikefile import PREFIX, Header, Recording

_NWB_VERSION = "2.7.0"
_METADATA = "general/data_collection"


def write(recording: Recording, path: Path, compress: bool, force: bool) -> None:
    header, (times, ends) = recording.header, recording.trains()
    recorded, string = header.recorded, _hdf5.h5py().string_dtype()
    now = datetime.datetime.now().astimezone().isoformat()
    with _hdf5.created(path, force) as file:
        _declare(file, "core", "NWBFile", nwb_version=_NWB_VERSION)
        for group in (
            "acquisition",
            "analysis",
            "general",
            "processing",
            "stimulus/presentation",
            "stimulus/templates",
        ):
            file.create_group(group)
        file["identifier"] = str(uuid.uuid4())
        file["session_description"] = "Spikes " + ("simulated" if header.model else "converted") + " by spikefield"
        file["file_create_date"] = np.array([now], _hdf5.h5py().string_dtype("ascii"))
        for name in ("session_start_time", "timestamps_reference_time"):  # required, though spikes have no date
            file[name] = now.encode()
        file[_METADATA] = header.replace(recorded=None).to_json()  # the units say which neurons were recorded

        units = _declare(file.create_group("units"), "core", "Units", description="One unit for each recorded neuron")
        units.attrs["colnames"] = np.array(["spike_times", "obs_intervals", "population"], string)
        _declare(units.create_dataset("id", data=recorded.astype(np.int64)), "hdmf-common", "ElementIdentifiers")

        def add(name: str, description: str, values: Any, ends: Any = None) -> None:
            column = _hdf5.add_column(units, name, values, compress)
            _declare(column, "hdmf-common", "VectorData", description=description)
            if ends is not None:
                index = units.create_dataset(name + "_index", data=ends.astype(np.uint64))
                _declare(index, "hdmf-common", "VectorIndex", description=f"Where each unit's {name} end")
                index.attrs["target"] = column.ref

        add("spike_times", "The times of the spikes, in seconds", times, ends)
        windows = np.tile(header.window_s, (len(recorded), 1))
        add("obs_intervals", "The recorded window, in seconds", windows, np.arange(1, len(recorded) + 1))
        names = np.array(list(header.populations), string)
        add("population", "The neuron's population", names[header.population_of(recorded)])


def _declare(item: Any, namespace: str, kind: str, **attributes: str) -> Any:
    item.attrs.update(namespace=namespace, neurodata_type=kind, object_id=str(uuid.uuid4()), **attributes)
    return item


def read(file: Any, window_given: bool) -> Recording | Group | dict[str, Group]:
    if "units/spike_times" not in file:
        raise InputError("this NWB file has no sorted spikes: /units/spike_times is missing")
    units = file["units"]
    trains = _rows(units, "spike_times")
    if not trains:
        raise InputError("the units table is empty")
    stretches = _shared_stretches(_rows(units, "obs_intervals")) if "obs_intervals" in units else []
    if len(stretches) > 1 and not window_given:
        raise gaps_error(stretches)
    if "intervals/invalid_times/start_time" in file and len(file["intervals/invalid_times/start_time"]):
        warn(NoteWarning("The file marks some times as invalid. They count like any others (--window)."))
    window = stretches[0] if len(stretches) == 1 else None
    metadata = _hdf5.text(file[_METADATA][()]) if _METADATA in file else ""
    if window is not None and metadata.startswith('{"' + PREFIX):
        ids = units["id"][:]
        times, neurons = np.concatenate(trains), np.repeat(ids.astype(np.uint32), list(map(len, trains)))
        return Recording.from_unsorted(Header.from_json(metadata).covering(ids, window), times, neurons)
    names = list(map(_hdf5.text, units["population"][:])) if "population" in units else [UNNAMED] * len(trains)
    return group_by_population(trains, names, window, unit="prescribed", observed=stretches if window is None else ())


def _rows(units: Any, name: str) -> list[Any]:
    """Split a ragged column into its rows. Its index holds where each ends."""
    values, ends = units[name][:].astype(np.float64), units[name + "_index"][:].astype(np.int64)
    if len(ends) != len(units["id"]) or (np.diff(ends, prepend=0) < 0).any() or ends.max(initial=0) != len(values):
        raise InputError(f"/units/{name}_index does not fit the units and their {name}")
    return np.split(values, ends[:-1]) if len(ends) else []


def _shared_stretches(intervals: Sequence[Any]) -> list[Window]:
    """Return the stretches of time in which every unit was observed."""
    if all(len(own) == 0 for own in intervals):
        return []
    if all(len(own) == 1 for own in intervals):
        return [common_window([own[0] for own in intervals])]
    every = np.concatenate(intervals)
    starts, ends, edges = np.sort(every[:, 0]), np.sort(every[:, 1]), np.unique(every)
    observed = np.searchsorted(starts, edges, side="right") - np.searchsorted(ends, edges, side="right")
    changes = edges[np.diff(observed >= len(intervals), prepend=False)]
    if len(changes) == 0:
        raise InputError("there is no time in which all of the units were observed")
    return [(start, end) for start, end in changes.reshape(-1, 2).tolist()]
