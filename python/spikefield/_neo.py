"""Converts from and to Neo's spike trains."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ._errors import InputError, optional
from ._groups import UNNAMED, Group, group_by_population, watched
from ._spikefile import Header, Recording
from ._units import is_from, seconds


def write(recording: Recording) -> list[Any]:
    neo, quantities = optional("neo", "to_neo"), optional("quantities", "to_neo")
    header, (times, ends) = recording.header, recording.trains()
    names, recorded = list(header.populations), header.recorded
    start, end = (bound * quantities.s for bound in header.window_s)
    shared = header.replace(recorded=None).to_json()  # the trains themselves say which neurons were recorded
    return [
        neo.SpikeTrain(train, end, quantities.s, t_start=start, neuron=neuron, population=names[i], spikefield=shared)
        for train, neuron, i in zip(
            np.split(times, ends[:-1]), recorded.tolist(), header.population_of(recorded), strict=False
        )
    ]


def is_train(value: object) -> bool:
    return is_from(value, "neo", "SpikeTrain") or is_from(value, "neo", "SpikeTrainProxy")


def read(spike_trains: Sequence[Any], named: bool = False) -> Recording | Group | dict[str, Group]:
    """Read one train for each neuron. Those that `write` made get their numbers and their model back.

    If the caller has named their population, their own names for it do not count.
    """
    if len(spike_trains) == 0:
        raise InputError("there are no spike trains")
    spike_trains = [train.load() if is_from(train, "neo", "SpikeTrainProxy") else train for train in spike_trains]
    scales: dict[str, float] = {}  # converting each train with `quantities` would take a millisecond

    def in_seconds(quantity: Any) -> Any:
        unit = quantity.dimensionality.string
        if unit not in scales:
            scales[unit] = float(seconds(quantity.units))
        return np.asarray(quantity.magnitude, np.float64) * scales[unit]

    trains = [in_seconds(train) for train in spike_trains]
    time = watched([np.array([[in_seconds(train.t_start), in_seconds(train.t_stop)]]) for train in spike_trains])
    notes = [train.annotations for train in spike_trains]
    shared, numbers = {note.get("spikefield") for note in notes}, [note.get("neuron") for note in notes]
    if len(shared) == 1 and None not in shared and None not in numbers and len(set(numbers)) == len(numbers):
        recorded, window = np.array(numbers, np.uint32), time["window_s"]
        times, neurons = np.concatenate(trains), np.repeat(recorded, list(map(len, trains)))
        inside = (times >= window[0]) & (times <= window[1])
        header = Header.from_json(shared.pop()).covering(recorded, window)
        return Recording.from_unsorted(header, times[inside], neurons[inside])
    # source_population is PyNN's name for it.
    names = [str(note.get("population", note.get("source_population", UNNAMED))) for note in notes]
    return group_by_population(trains, [UNNAMED] * len(trains) if named else names, **time)
