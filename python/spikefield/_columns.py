"""Reads arrays and tables: a row for each spike, or an array of times for each neuron."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ._arrow import as_array, is_column, make_table
from ._errors import InputError, NoteWarning, warn
from ._groups import UNNAMED, ForeignTable, Group, Unit, group_by_population, watched
from ._select import chosen_rows, take_selection
from ._trials import Groups, join_segments
from ._units import is_from, is_quantity, seconds

# The program's names for columns, as far as it matters here.
_TIME = re.compile(r"(t|times?|timestamps?|spiketimes?)(in)?(?P<unit>[mµun]?s(ec)?|(milli|micro|nano)?seconds?)?")
_NUMBER = "s?(ids?|idx|index|no|nr|num|number)?"
_NEURON = re.compile(f"(neuron|cell|unit|cluster|gid|node|sender|i|id){_NUMBER}")
_TRIAL = re.compile(f"(trial|repetition|repeat|sweep){_NUMBER}")


def _named(pattern: re.Pattern[str], name: str) -> re.Match[str] | None:
    return pattern.fullmatch(re.sub(r"[\W_]", "", name.lower()))


def _has_unit(values: Any) -> bool:
    return is_quantity(values) or as_array(values).dtype.kind == "m"


def _numbers(values: Any) -> Any:
    """Return plain numbers, in seconds if they have a unit, and with NaN where they are masked."""
    if is_quantity(values):
        return seconds(values)
    values = as_array(values)
    if values.dtype.kind == "m":
        values = values / np.timedelta64(1, "s")
    elif values.dtype.kind not in "iuf":
        raise InputError(f"the times of a neuron must be numbers, and these are of the type {values.dtype}")
    return np.ma.filled(values.astype(np.float64), np.nan)


def _trains(trains: Sequence[Any]) -> tuple[list[Any], Unit]:
    if not all(map(is_column, trains)):
        raise InputError("each neuron needs an array of times")
    has_unit = {_has_unit(train) for train in trains if len(train)}
    if len(has_unit) > 1:
        raise InputError("as trains of one neuron each, the arrays must all have units, or all be plain numbers")
    arrays = [times[~np.isnan(times)] for times in map(_numbers, trains)]
    if True not in has_unit and any((np.diff(times) < 0).any() for times in arrays):
        raise InputError(
            "these arrays do not ascend, as the times of one neuron do: sort each, and pad with NaN if at all; or, if "
            'they are columns of one length, name them, as in {"neuron": neurons, "time": times}'
        )
    return arrays, "certain" if True in has_unit else "unknown"


def from_trains(trains: Sequence[Any], flags: Mapping[str, Any]) -> Groups:
    """Read an array of times for each neuron, as Brian's spike_trains() returns them, or for each trial of one."""
    arrays, unit = _trains(trains)
    if flags.get("files_are") == "trials":
        return join_segments([Group.from_trains([times], None, unit=unit) for times in arrays], flags)
    return Group.from_trains(arrays, None, unit=unit)


def from_pair(pair: Sequence[Any], flags: Mapping[str, Any]) -> ForeignTable:
    """Tell the times from the neurons by their unit, or else by their not being whole numbers."""
    columns = [column[:] if is_from(column, "brian2", "VariableView") else column for column in pair]
    columns = [column if is_quantity(column) else as_array(column) for column in columns]
    if "columns" in flags:
        return from_columns(dict(zip(("first", "second"), columns, strict=True)), flags)
    for is_time in (is_quantity, lambda c: c.dtype.kind in "fm", lambda c: c.dtype.kind == "f" and (c % 1 != 0).any()):
        if is_time(columns[0]) != is_time(columns[1]):
            times, neurons = columns if is_time(columns[0]) else reversed(columns)
            # Brian's name for the neurons tells the program that they count from 0.
            return from_columns(
                {"time": times, "i" if is_from(times, "brian2", "Quantity") else "neuron": neurons}, flags
            )
        if is_quantity(columns[0]):
            break
    raise InputError('either array could hold the times: name them, as in {"neuron": neurons, "time": times}')


def _holds_arrays(values: Any) -> bool:
    if is_quantity(values) or values.ndim > 1:
        return len(values[:].shape) > 1
    return values.dtype == object and isinstance(next((v for v in values if v is not None), None), list | np.ndarray)


def from_table(columns: Mapping[str, Any], flags: dict[str, Any]) -> ForeignTable | Groups:
    """Read a table with a row for each spike, or with a list of times in each row."""
    time = next((name for name, values in columns.items() if _named(_TIME, name) and _holds_arrays(values)), None)
    if time is None:
        return from_columns(columns, flags)
    rows = chosen_rows(take_selection(flags), len(columns[time]), columns, columns.__getitem__)
    columns = {name: values[rows] for name, values in columns.items()}
    trains, unit = _trains([() if cell is None else cell for cell in columns[time]])
    if unit == "unknown" and (stated := (_named(_TIME, time) or {"unit": None})["unit"]):
        per_second = 1e3 if stated.startswith(("ms", "milli")) else {"s": 1, "n": 1e9}.get(stated[0], 1e6)
        trains, unit = [train / per_second for train in trains], "certain"
    elif unit == "unknown" and time == "spike_times" and "id" in columns:  # NWB's table of units
        unit = "prescribed"
    ids = [values for name, values in columns.items() if _named(_NEURON, name) and not _holds_arrays(values)]
    if any(_named(_TRIAL, name) for name in columns) or (ids and all(len(set(own)) < len(rows) for own in ids)):
        # A row is not a whole neuron, so the program must tell from the other columns what it is.
        repeats = list(map(len, trains))
        spread = {name: np.repeat(values, repeats) for name, values in columns.items() if not _holds_arrays(values)}
        return from_columns(spread | {"time" if unit == "unknown" else "time_s": np.concatenate(trains)}, flags)
    names = list(map(str, columns.get("population", [UNNAMED] * len(rows))))
    intervals = [np.array(list(cell), np.float64) for cell in columns.get("obs_intervals", ())]
    return group_by_population(trains, names, unit=unit, **watched(intervals))


def from_columns(given: Mapping[str, Any], flags: Mapping[str, Any]) -> ForeignTable:
    """Read a row for each spike. Only the column of times says what their unit is."""
    named = flags.get("columns", ())
    roles = dict(zip(given, named.split(",") if isinstance(named, str) else named, strict=False))
    columns, masks = {}, []
    hints: dict[str, str] = {}
    for name, values in given.items():
        role = roles.get(name, name)
        if is_from(values, "brian2", "VariableView"):
            values = values[:]
        if np.ma.is_masked(values) and any(_named(kind, role) for kind in (_TIME, _NEURON, _TRIAL)):
            masks.append(values.mask)
        if _holds_arrays(values) or (is_quantity(values) and not _named(_TIME, role)):
            if not roles:  # such as a waveform or a voltage, which the program has no use for
                continue
            values = pa.nulls(len(values))  # `columns` counts it
        elif _has_unit(values):
            values = _numbers(values)
            hints |= {"time_unit": "s"} if _named(_TIME, role) else {}
        columns[name] = values.data if isinstance(values, np.ma.MaskedArray) else values
    try:
        table = make_table(columns)
    except (pa.ArrowException, ValueError, TypeError) as error:
        lengths = {name: len(values) for name, values in columns.items()}
        cause = f"their lengths are {lengths}" if len(set(lengths.values())) > 1 else error
        raise InputError(f"the columns make no table: {cause}") from None
    if masks:
        masked = np.any(masks, axis=0)
        warn(NoteWarning(f"{masked.sum()} of {len(masked)} spikes are masked, and are left out."))
        table = table.filter(~masked)
    return ForeignTable(table, hints)
