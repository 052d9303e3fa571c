"""Spikes and their ground truth, in the shapes that methods of inference take."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ._errors import InputError
from ._spikefile import PREFIX, ROUNDING_S, Recording
from ._units import Floats, Quantity, plain

_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6}


def _in_seconds(width: Quantity) -> float:
    given = plain(width)
    parts = re.fullmatch(r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(\w*)\s*", str(given))
    try:
        if parts and (parts[2] or not isinstance(given, str)):
            return float(parts[1]) * _SECONDS[parts[2]]
    except (KeyError, ValueError):
        pass
    raise InputError(f'the width of a bin is a number of seconds or a time such as "5 ms", and not {width!r}')


def binned(recording: Recording, width: Quantity) -> NDArray[np.int32]:
    """Return the counts in the whole bins of the window, as trials × recorded neurons × bins."""
    header, width_s = recording.header, _in_seconds(width)
    start, end = header.window_s
    if not 0 < width_s <= end - start + ROUNDING_S:
        raise InputError(f"the width of a bin must lie between 0 and the window's {end - start:g} s, not {width_s:g} s")
    bins, trials, recorded = int((end - start + ROUNDING_S) / width_s), header.trials or [1], header.recorded
    # On our own grid a spike has the time at which its step ends, so one on an edge belongs to the bin before it.
    nudge = -ROUNDING_S if header.entries.get(PREFIX + "timing") == "grid" else ROUNDING_S
    times = np.clip(recording.times_s - start + nudge, 0, end - start - ROUNDING_S)
    places = (times / width_s).astype(np.int64)
    trial = np.zeros_like(places) if recording.trials is None else np.searchsorted(trials, recording.trials)
    counts, inside = np.zeros((len(trials), len(recorded), bins), np.int32), places < bins
    np.add.at(counts, (trial[inside], np.searchsorted(recorded, recording.neurons[inside]), places[inside]), 1)
    return counts


def connections(synapses: pa.Table, recorded: NDArray[Any], column: str) -> Floats:
    """Return a column of the synapses as a matrix, with a row for each target and a column for each source."""
    known = synapses.column_names[2:]
    if column not in known:
        raise InputError(f"the synapses have no {column}; they have {', '.join(known)}")
    if synapses[column].null_count:
        raise InputError(
            f'a current has weight_mV and a conductance weight_nS, so not all have {column}: ask for "psp_mV"'
        )
    pairs = tuple(np.searchsorted(recorded, synapses[end].to_numpy()) for end in ("target", "source"))
    matrix = np.zeros((len(recorded), len(recorded)))
    np.add.at(matrix, pairs, synapses[column].to_numpy())
    if column == "delay_s":  # several synapses between two neurons add their weights, but not their delays
        counts = np.zeros_like(matrix)
        np.add.at(counts, pairs, 1)
        matrix /= np.maximum(counts, 1)
    return matrix
