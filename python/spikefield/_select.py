"""Chooses units by the columns of their table, and takes the events around which trials are cut."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrow import columns_of, is_column, make_table, write_table
from ._errors import InputError, NoteWarning, warn
from ._program import Scratch
from ._units import is_from, is_quantity, seconds


def take_selection(flags: dict[str, Any]) -> dict[str, Any]:
    """Remove `select` from the flags, and return it as a dict. A command line writes it as COLUMN=VALUE,VALUE."""
    select = flags.pop("select", {})
    if isinstance(select, str) and "=" in select:
        name, _, values = select.partition("=")
        return {name: values.split(",")}
    if not isinstance(select, Mapping):
        raise InputError('select takes columns with the values to keep, as in select={"quality": "good"}')
    return dict(select)


def chosen_rows(
    select: Mapping[str, Any], count: int, names: Iterable[str], column: Callable[[str], Any], what: str = "units"
) -> NDArray[np.intp]:
    """Return the rows that have a wanted value in each selected column. A cell with a list needs one such value."""
    keep, names = np.ones(count, bool), list(names)
    for name, wanted in select.items():
        if name not in names:
            raise InputError(f"select names the column {name!r}, but the columns are {', '.join(names)}")
        cells = [np.ravel(cell).tolist() for cell in column(name)]
        test = wanted if callable(wanted) else _is_among(np.ravel(list(wanted) if _is_set(wanted) else wanted))
        keep &= np.array([any(map(test, cell)) for cell in cells], bool)
        if not keep.any():
            present = list(dict.fromkeys(str(value) for cell in cells for value in cell))
            raise InputError(
                f"select leaves no {what}: {name} has {', '.join(present[:10])}" + ", …" * (len(present) > 10)
            )
    if not keep.all():
        warn(NoteWarning(f"{keep.sum()} of {count} {what} are selected, and the others are left out."))
    return np.flatnonzero(keep)


def _is_set(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _is_among(wanted: NDArray[Any]) -> Callable[[Any], bool]:
    values = set(wanted.tolist())
    return lambda value: value in values or str(value) in values


class EventFile(os.PathLike[str]):
    """A file with the times of events, which lasts as long as this object."""

    def __init__(self, events: Any) -> None:
        if is_from(events, "neo", "EventProxy") or is_from(events, "neo", "EpochProxy"):
            events = events.load()
        if is_quantity(events):
            columns = {"time_s": seconds(events).ravel()}
        elif is_column(events):
            times = np.array(
                [seconds(e) for e in events] if any(map(is_quantity, events)) else np.ma.compressed(events)
            )
            columns = {"time_s": times / np.timedelta64(1, "s") if times.dtype.kind == "m" else times}
        elif (found := columns_of(events)) is not None:
            columns = {name: values for name, values in found.items() if values.dtype.kind in "iufm"}
        else:
            raise InputError('events takes an array of times in seconds, a table, a file, or "trials" for an NWB file')
        self._scratch = Scratch()
        self._path = self._scratch.path / "events.arrow"
        write_table(make_table(columns), self._path)

    def __fspath__(self) -> str:
        return str(self._path)


def settle_events(flags: dict[str, Any]) -> None:
    """Turn `events` into a file that the program finds from any folder."""
    events = flags.get("events")
    if isinstance(events, str) and events == "trials" and not Path(events).is_file():
        raise InputError('events="trials" takes the table of trials of one NWB file: for other spikes, give the times')
    if isinstance(events, str | Path):
        flags["events"] = Path(events).expanduser().absolute()
    elif events is not None and not isinstance(events, os.PathLike):
        flags["events"] = EventFile(events)
