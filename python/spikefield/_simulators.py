"""Takes the spikes from NEST's recorders and Brian's monitors, with what the simulator knows about them."""

import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ._errors import InputError
from ._groups import Group, common_window
from ._units import Integers


@dataclass
class Recorders(Group):
    """The spikes of NEST's recorders."""

    parts: Sequence[Integers] = ()  # the nodes that each recorder watches

    def positions_in_model(self, members: Integers, sizes: Mapping[str, int]) -> tuple[Integers, Integers]:
        firsts = dict(zip(sizes, np.cumsum([0, *sizes.values()]), strict=False))
        order = creation_order(sizes, members, self.parts)
        places = np.concatenate([firsts[name] + np.arange(sizes[name]) for name in order])
        neurons, recorded = self.positions_in(members)
        return places[neurons], np.sort(places[recorded])


def creation_order(sizes: Mapping[str, int], members: Integers, parts: Sequence[Integers]) -> list[str]:
    """Return the populations in the order of their nodes: that of the model, or the one that the recorders imply.

    Raise an error if the recorders fit both or neither.
    """
    orders = [list(sizes)]
    places = [np.searchsorted(members, part) for part in parts if len(part)]
    if one_each := len(places) == len(sizes):
        orders.append([name for _, name in sorted(zip(map(min, places), sizes, strict=True))])

    def fits(order: list[str]) -> bool:
        ends = np.cumsum([sizes[name] for name in order])
        blocks = [np.unique(np.searchsorted(ends, own, "right")) for own in places]
        if one_each and len(np.unique(np.concatenate(blocks))) < len(sizes):
            return False
        whole = (len(own) == sum(sizes[order[i]] for i in hit) for own, hit in zip(places, blocks, strict=True))
        return all(len(hit) == 1 or is_whole for hit, is_whole in zip(blocks, whole, strict=True))

    fitting = [order for i, order in enumerate(orders) if order not in orders[:i] and (len(places) < 2 or fits(order))]
    if len(fitting) != 1:
        example = ", ".join(f'"{name}": rec_{name}' for name in list(sizes)[:2])
        raise InputError(f"it is not clear which population each recorder watches: name them, as in {{{example}}}")
    return fitting[0]


def from_nest(collections: Sequence[Any]) -> Recorders:
    """Merge spike recorders. The kernel says which neurons they watch, and how long the simulation ran."""
    nest = sys.modules["nest"]
    if nest.num_processes > 1:
        raise InputError(
            'under MPI a recorder holds only some of the spikes: use record_to="ascii", and read the files'
        )
    times, senders, watched, windows = [], [], [], []
    for recorder in (node for collection in collections for node in collection):
        status = recorder.get()
        if not _is_spike_recorder(status):
            raise InputError(f"a NEST {status['model']} records no spikes: give the spike_recorder")
        end_ms = min(status["origin"] + status["stop"], nest.biological_time)
        if end_ms <= status["origin"] + status["start"]:
            raise InputError("this recorder has not recorded yet: call nest.Simulate first")
        windows.append(((status["origin"] + status["start"]) / 1000, end_ms / 1000))
        events = (
            status["events"] if status["record_to"] == "memory" else _events_in_files(status, nest.local_num_threads)
        )
        times_ms = np.asarray(events["times"], np.float64)
        if status["time_in_steps"]:  # the offset runs back from the end of the step
            times_ms = times_ms * nest.resolution - np.asarray(events["offsets"])
        times.append(times_ms / 1000)
        senders.append(np.asarray(events["senders"], np.int64))
        watched.append(np.atleast_1d(np.asarray(nest.GetConnections(target=recorder).get("source"), np.int64)))
    if not windows:
        raise InputError("this NodeCollection is empty: give the spike_recorder")
    recorded, counts = np.unique(np.concatenate(watched), return_counts=True)
    if (counts > 1).any():
        raise InputError(f"node {recorded[counts > 1][0]} is recorded twice, which would double its rate")

    def network() -> Integers:
        neurons: Integers = np.array(nest.GetNodes({"element_type": "neuron"}).tolist(), np.int64)
        return np.union1d(neurons, recorded)

    window = common_window(windows)
    return Recorders(np.concatenate(times), np.concatenate(senders), recorded, window, network, parts=watched)


def _events_in_files(status: dict[str, Any], threads: int) -> dict[str, Any]:
    """Read what a recorder wrote, with one file for each thread."""
    if status["record_to"] != "ascii":
        raise InputError(f"this recorder writes to {status['record_to']!r} and keeps no spikes that can be read")
    keys, columns = ("senders", "times", "offsets")[: 2 + status["time_in_steps"]], []
    stem, thread, suffix = re.split(r"(?<=-)(\d+)(?=\.[^-]*$)", status["filenames"][0])  # NEST names only the first
    for name in (f"{stem}{i:0{len(thread)}}{suffix}" for i in range(threads)):
        try:
            rows = Path(name).read_text().partition("\nsender")[2].partition("\n")[2]
            columns.append(np.fromstring(rows, sep=" ").reshape(-1, len(keys)))
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read this recorder's file {name}: {error}") from None
    table = np.concatenate(columns)
    if len(table) != status["n_events"]:
        raise InputError(
            f"this recorder counted {status['n_events']} spikes, and its files hold {len(table)}: "
            "each call of nest.Simulate writes them anew, so use one call, or nest.RunManager"
        )
    return dict(zip(keys, table.T, strict=True))


def _is_spike_recorder(status: dict[str, Any]) -> bool:
    """Go by what a node records, since CopyModel gives a recorder another name."""
    if status["element_type"] != "recorder" or "record_from" in status:
        return False
    return set(status.get("events", {})) <= {"senders", "times", "offsets"}


def from_brian(monitor: Any) -> Group:
    """Read a SpikeMonitor. One of a subgroup keeps the numbers that its neurons have in the whole group."""
    if not monitor.record:
        raise InputError("this monitor only counts spikes: make it with record=True")
    end_s = float(monitor.clock.t_[:])
    if end_s <= 0:
        raise InputError("this monitor has not recorded yet: run the network first")
    source = monitor.source
    try:
        first, size = source.start, len(getattr(source, "source", source))
    except ReferenceError:  # a subgroup does not keep its group alive
        first, size = 0, len(source)
    neurons = np.asarray(monitor.i[:], np.int64) + first
    recorded = np.arange(first, first + len(source))
    return Group(np.asarray(monitor.t_[:], np.float64), neurons, recorded, (0.0, end_s), lambda: np.arange(size))
