"""Takes the spikes from NEST's recorders and Brian's monitors, with what the simulator knows about them."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._errors import InputError
from ._groups import Group, common_window
from ._units import Integers


def from_nest(collections: Sequence[Any]) -> Group:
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
        if status["record_to"] != "memory":
            raise InputError(f"this recorder writes to {status['record_to']!r} and keeps no spikes: read its files")
        events = status["events"]
        times_ms = np.asarray(events["times"], np.float64)
        if status["time_in_steps"]:  # the offset runs back from the end of the step
            times_ms = times_ms * nest.resolution - np.asarray(events["offsets"])
        times.append(times_ms / 1000)
        senders.append(np.asarray(events["senders"], np.int64))
        watched.append(np.atleast_1d(np.asarray(nest.GetConnections(target=recorder).get("source"), np.int64)))
        end_ms = min(status["origin"] + status["stop"], nest.biological_time)
        if end_ms <= status["origin"] + status["start"]:
            raise InputError("this recorder has not recorded yet: call nest.Simulate first")
        windows.append(((status["origin"] + status["start"]) / 1000, end_ms / 1000))
    if not windows:
        raise InputError("this NodeCollection is empty: give the spike_recorder")
    recorded, counts = np.unique(np.concatenate(watched), return_counts=True)
    if (counts > 1).any():
        raise InputError(f"node {recorded[counts > 1][0]} is recorded twice, which would double its rate")

    def network() -> Integers:
        neurons: Integers = np.array(nest.GetNodes({"element_type": "neuron"}).tolist(), np.int64)
        return np.union1d(neurons, recorded)

    return Group(np.concatenate(times), np.concatenate(senders), recorded, common_window(windows), network)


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
