"""Reads and writes SONATA's spike files.

The current layout has /spikes/POPULATION/{node_ids, timestamps}, and the older one /spikes/{gids, timestamps}.
Neither has a place for the window or for silent neurons, so ours keep them in an attribute of the file.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from . import _hdf5
from ._arrow import labels, make_table
from ._errors import InputError, NoteWarning, warn
from ._groups import ForeignTable
from ._select import chosen_rows
from ._spikefile import Header, Recording

_MAGIC, _VERSION = 0x0A7A, (0, 1)
_SORTINGS = {"none": 0, "by_id": 1, "by_time": 2}
_PER_SECOND = {"s": 1, "sec": 1, "second": 1, "ms": 1e3, "msec": 1e3, "millisecond": 1e3, "us": 1e6, "microsecond": 1e6}


def _group_name(population: str) -> str:
    """Escape what HDF5 would read as a path."""
    return "%2E" if population == "." else population.replace("%", "%25").replace("/", "%2F")


def write(recording: Recording, path: Path, compress: bool, force: bool) -> None:
    if recording.trials is not None:
        raise InputError("a SONATA file holds one trial: save them one at a time, as in spikes.trial(1)")
    header, populations = recording.header, recording.header.population_of(recording.neurons)
    if compress:
        warn(NoteWarning("The libsonata that pip installs cannot open a compressed SONATA file. h5py can."))
    with _hdf5.created(path, force) as file:
        file.attrs.update(magic=np.uint32(_MAGIC), version=np.array(_VERSION, np.uint32), spikefield=header.to_json())
        for i, (name, size) in enumerate(header.populations.items()):
            group, own = file.create_group("spikes/" + _group_name(name)), populations == i
            group.attrs.create("sorting", _SORTINGS["by_time"], dtype=_hdf5.h5py().enum_dtype(_SORTINGS, "u1"))
            node_ids = recording.neurons[own].astype(np.uint64) - np.uint64(header.ends[i] - size)
            _hdf5.add_column(group, "node_ids", node_ids, compress)
            _hdf5.add_column(group, "timestamps", recording.times_s[own] * 1000, compress).attrs["units"] = "ms"


def read(file: Any, time_unit_given: bool, select: Mapping[str, Any]) -> Recording | ForeignTable:
    spikes = file["spikes"]
    named = "timestamps" not in spikes
    groups = dict(spikes.items()) if named else {"": spikes}
    if not groups:
        raise InputError("/spikes holds no population")
    names = list(groups)
    chosen = chosen_rows(select, len(names), ["population"], lambda _: list(map(unquote, names)), "populations")
    groups = {names[i]: groups[names[i]] for i in chosen}
    nodes = [group["node_ids" if "node_ids" in group else "gids"][:] for group in groups.values()]
    times = [group["timestamps"][:].astype(np.float64) for group in groups.values()]
    for name, ids, stamps in zip(groups, nodes, times, strict=True):
        if ids.ndim != 1 or ids.shape != stamps.shape:
            raise InputError(f"/spikes/{name} has {ids.size} neuron numbers for {stamps.size} times")
    scales = [None] if time_unit_given else [_per_second(group["timestamps"]) for group in groups.values()]
    if any(scales):  # a population without a unit has the specification's
        times = [stamps / (scale or 1e3) for stamps, scale in zip(times, scales, strict=True)]
    if "spikefield" in file.attrs and any(scales):
        header = Header.from_json(_hdf5.text(file.attrs["spikefield"]))
        sizes = {_group_name(name): size for name, size in header.populations.items()}
        if sizes.keys() == set(names) and all((ids < sizes[n]).all() for n, ids in zip(groups, nodes, strict=True)):
            firsts = {name: int(end) - size for (name, size), end in zip(sizes.items(), header.ends, strict=True)}
            neurons = [ids.astype(np.uint32) + np.uint32(firsts[name]) for name, ids in zip(groups, nodes, strict=True)]
            if len(groups) < len(names):  # the others count as not recorded
                kept = [i for i, name in enumerate(sizes) if name in groups]
                header = header.covering(
                    header.recorded[np.isin(header.population_of(header.recorded), kept)], header.window_s
                )
            return Recording.from_unsorted(header, np.concatenate(times), np.concatenate(neurons))
        warn(NoteWarning("The populations have changed since spikefield wrote this file, so its metadata is ignored."))
    # The program knows these names, and with `timestamps` it infers the unit and says so.
    columns = {"node_ids": np.concatenate(nodes), "time_s" if any(scales) else "timestamps": np.concatenate(times)}
    if named:
        indices = np.repeat(np.arange(len(groups), dtype=np.int32), list(map(len, nodes)))
        columns["population"] = labels(indices, list(groups))
    return ForeignTable(make_table(columns), {"first_neuron": 0})


def _per_second(timestamps: Any) -> float | None:
    if "units" not in timestamps.attrs:
        return None
    unit = _hdf5.text(timestamps.attrs["units"]).strip()
    name = unit.lower().replace("µ", "u").replace("μ", "u")
    if scale := _PER_SECOND.get(name) or (len(name) > 3 and _PER_SECOND.get(name.removesuffix("s"))):
        return scale
    raise InputError(f"{timestamps.name} is in {unit!r}, which is no known unit of time: give --time-unit")
