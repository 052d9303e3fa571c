"""Reads and writes the units table of NWB 2 files.

Each recorded neuron is a unit, silent or not, and `obs_intervals` holds the window. The rest of our metadata is JSON
in /general/data_collection.
"""

import datetime
import uuid
from pathlib import Path
from typing import Any

import numpy as np

from . import _hdf5
from ._errors import InputError, NoteWarning, warn
from ._groups import SLACK_S, UNNAMED, group_by_population, watched
from ._select import chosen_rows, take_selection
from ._spikefile import PREFIX, Header, Recording
from ._trials import Groups, join_segments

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


def read(file: Any, flags: dict[str, Any]) -> Recording | Groups:
    """Read the units that `select` chooses. Where `events` is "trials", put the file's own in its place."""
    select = take_selection(flags)
    units = _find_units(file, select.pop("table", None))
    if len(units["id"]) == 0:
        raise InputError("the units table is empty")
    names = [name for name in units if not (name.endswith("_index") and name.removesuffix("_index") in units)]
    rows = chosen_rows(select, len(units["id"]), names, lambda name: _column(units, name))

    def chosen(name: str, otherwise: Any = None) -> list[Any]:
        column = _column(units, name) if name in units else [otherwise] * len(units["id"])
        return [column[row] for row in rows]

    trains = [np.asarray(train, np.float64).ravel() for train in chosen("spike_times")]
    intervals, populations = chosen("obs_intervals", ()), list(map(str, chosen("population", UNNAMED)))
    if "intervals/invalid_times/start_time" in file and len(file["intervals/invalid_times/start_time"]):
        warn(NoteWarning("The file marks some times as invalid. They count like any others (--window)."))
    if isinstance(flags.get("events"), str) and flags["events"] == "trials":
        _take_trials(file, flags)
    metadata = _hdf5.text(file[_METADATA][()]) if _METADATA in file else ""
    if metadata.startswith('{"' + PREFIX) and (window := watched(intervals)["window_s"]) is not None:
        ids = units["id"][:][rows]
        times, neurons = np.concatenate(trains), np.repeat(ids.astype(np.uint32), list(map(len, trains)))
        return Recording.from_unsorted(Header.from_json(metadata).covering(ids, window), times, neurons)

    segments: dict[str, list[int]] = {}  # Neo writes a row for each unit in each segment
    by_neo = {"segment", "block"} <= set(names)
    if by_neo and len(blocks := list(dict.fromkeys(chosen("block")))) > 1:
        raise InputError(
            f'it holds {len(blocks)} of Neo\'s blocks: choose one, as in select={{"block": "{blocks[0]}"}}'
        )
    for row, segment in enumerate(chosen("segment") if by_neo else [""] * len(rows)):
        segments.setdefault(segment, []).append(row)
    parts = [
        group_by_population(
            [trains[i] for i in own],
            [populations[i] for i in own],
            unit="prescribed",
            **watched([intervals[i] for i in own]),
        )
        for own in segments.values()
    ]
    return join_segments(parts, flags)


def _find_units(file: Any, wanted: str | list[str] | None) -> Any:
    """Return /units, or else the only table of units among the processed data."""
    tables = ["units"] if "units/spike_times" in file else []
    if "processing" in file and (wanted is not None or not tables):
        file["processing"].visit(
            lambda path: (
                tables.append("processing/" + path.removesuffix("/spike_times"))
                if path.endswith("/spike_times")
                else None
            )
        )
    if not tables:
        raise InputError("this NWB file has no sorted spikes: /units/spike_times is missing")
    found = [path for path in tables if wanted is None or {path, path.rpartition("/")[2]} & set(np.ravel(wanted))]
    if len(found) != 1:
        raise InputError(
            f'its tables of units are {", ".join(tables)}: choose one, as in select={{"table": "{tables[0]}"}}'
        )
    return file[found[0]]


def _column(table: Any, name: str) -> Any:
    """Return the cells of a column. A ragged one has an index, which holds where each cell ends."""
    values = table[name][:]
    if values.dtype.kind in "OS":
        is_link = _hdf5.h5py().check_ref_dtype(values.dtype)  # such as electrode_group, which goes by its name
        texts = [table.file[v].name.rpartition("/")[2] if is_link else _hdf5.text(v) for v in values.flat]
        values = np.array(texts, object).reshape(values.shape)
    if name + "_index" not in table and len(values) == len(table["id"]) and (name != "spike_times" or values.ndim == 2):
        return values
    ends = table[name + "_index"][:].astype(np.int64)
    if len(ends) != len(table["id"]) or (np.diff(ends, prepend=0) < 0).any() or ends.max(initial=0) != len(values):
        raise InputError(f"{table.name}/{name}_index does not fit the units and their {name}")
    return np.split(values, ends[:-1])


def _take_trials(file: Any, flags: dict[str, Any]) -> None:
    """Make events of the trials' starts. Without `around`, a trial lasts as long as the shortest."""
    if "intervals/trials/start_time" not in file or len(starts := file["intervals/trials/start_time"][:]) == 0:
        raise InputError("it has no table of trials: give the times of the events")
    flags["events"] = starts
    if "around" not in flags:
        lengths = file["intervals/trials/stop_time"][:] - starts
        if not lengths.min() > 0:
            raise InputError('some of its trials have no length: give one, as in around=("0 s", "2 s")')
        flags["around"] = ("0s", f"{lengths.min():.9f}s")
        if np.ptp(lengths) > SLACK_S:
            warn(
                NoteWarning(f"The trials differ in length, and are cut to the shortest, {lengths.min():g} s (around).")
            )
