"""Spikes from other packages on their way to the program, and how their neurons are matched with a model's."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from ._arrow import make_table
from ._errors import InputError, NoteWarning, warn
from ._spikefile import ROUNDING_S, Header, Recording
from ._units import Floats, Integers

UNNAMED = "all"  # the program's name for a population that has none
Window = tuple[float, float]
# What is known of the times' unit: an object has it, a file's format prescribes it, or nothing says it.
Unit = Literal["certain", "prescribed", "unknown"]
SLACK_S = 1e-3  # how far rounding, as to single precision, may move the edge of a window
_MOST_RANGES = 1000  # of --recorded, which must fit on a command line


@dataclass
class ForeignTable:
    """A table that the program interprets, and the flags that tell it what we know beyond the columns."""

    table: pa.Table
    flags: dict[str, Any] = field(default_factory=dict)


@dataclass
class Group:
    """The spikes of neurons that are known one by one, the silent ones too. Numbers are those of the source."""

    times_s: Floats
    neurons: Integers
    recorded: Integers  # ascending
    window_s: Window | None
    # All neurons from which the recorded ones were chosen, ascending. NEST takes a while to list them.
    network: Callable[[], Integers] | None = None
    unit: Unit = "certain"  # if unknown, times_s holds the numbers as they were given
    observed: Sequence[Window] = ()  # if some neurons were not watched at times, the stretches in which all were
    trials: Integers | None = None  # of each spike, from 1
    trial_count: int = 1

    @classmethod
    def from_trains(cls, trains: Sequence[Floats], window_s: Window | None, **more: Any) -> Group:
        trains = [train[~np.isnan(train)] for train in trains]  # NaN pads trains to one length
        recorded = np.arange(len(trains))
        neurons = np.repeat(recorded, list(map(len, trains)))
        return cls(np.concatenate([[], *trains]), neurons, recorded, window_s, **more)

    def positions_in(self, members: Integers) -> tuple[Integers, Integers]:
        """Number the spikes' neurons and the recorded ones by their place among the members."""
        if members[-1] - members[0] + 1 == len(members):
            return self.neurons - members[0], self.recorded - members[0]
        return np.searchsorted(members, self.neurons), np.searchsorted(members, self.recorded)

    def positions_in_model(self, members: Integers, sizes: Mapping[str, int]) -> tuple[Integers, Integers]:
        """The same, where the members are all neurons of populations with these sizes."""
        return self.positions_in(members)


@dataclass
class Outline:
    """What a model says about a recording of it."""

    populations: dict[str, int]
    warmup_s: float


def group_by_population(
    trains: Sequence[Floats], names: Sequence[str], window_s: Window | None, **more: Any
) -> Group | dict[str, Group]:
    """Gather trains into populations, in the order in which their names first occur."""
    members: dict[str, list[Floats]] = {}
    for train, name in zip(trains, names, strict=True):
        members.setdefault(name, []).append(train)
    groups = {name: Group.from_trains(own, window_s, **more) for name, own in members.items()}
    return groups[UNNAMED] if list(groups) == [UNNAMED] else groups


def common_window(windows: Sequence[Window]) -> Window:
    """Return the time in which all neurons were recorded."""
    starts, ends = np.array(windows).T
    start, end = float(starts.max()), float(ends.min())
    if not start < end:
        raise InputError("there is no time in which all of these neurons were recorded")
    if max(np.ptp(starts), np.ptp(ends)) > SLACK_S:
        warn(NoteWarning(f"The neurons were recorded over different times. All share {start:g} s to {end:g} s."))
    return start, end


def shared_stretches(intervals: Sequence[Floats]) -> list[Window]:
    """Return the stretches of time that lie in one of each neuron's intervals. Gaps of mere rounding are closed."""
    merged = []
    for own in intervals:
        starts, ends = own[np.argsort(own[:, 0])].T
        ends = np.maximum.accumulate(ends)
        gaps = np.flatnonzero(starts[1:] - ends[:-1] > SLACK_S)
        merged.append(np.c_[starts[np.r_[0, gaps + 1]], ends[np.r_[gaps, -1]]] if len(own) else own)
    every = np.concatenate(merged)
    starts, ends, edges = np.sort(every[:, 0]), np.sort(every[:, 1]), np.unique(every)
    observed = np.searchsorted(starts, edges, side="right") - np.searchsorted(ends, edges, side="right")
    changes = edges[np.diff(observed >= len(intervals), prepend=False)]
    if len(changes) == 0:
        raise InputError("there is no time in which all of the units were observed")
    return [(start, end) for start, end in changes.reshape(-1, 2).tolist()]


def watched(intervals: Sequence[Floats]) -> dict[str, Any]:
    """Return the fields `window_s` and `observed` of neurons that were watched in these intervals."""
    if all(len(own) == 0 for own in intervals):
        return {"window_s": None}
    intervals = [np.reshape(own, (-1, 2)) for own in intervals]
    stretches = shared_stretches(intervals)
    if len(stretches) > 1:
        return {"window_s": None, "observed": stretches}
    window, every = stretches[0], np.concatenate(intervals)
    widest = (every[:, 0].min(), every[:, 1].max())
    common_window([window, widest])  # for its note
    return {"window_s": window, "observed": stretches if np.ptp([window, widest], axis=0).max() > SLACK_S else ()}


def arrange(source: Group | Mapping[str, Group], model: Outline | None, keep_warmup: bool) -> ForeignTable | Recording:
    """Number the neurons from 0 through the populations, and cut the model's warm-up from the window."""
    groups = [source] if isinstance(source, Group) else list(source.values())
    if not groups or any(len(group.recorded) == 0 for group in groups):
        raise InputError("no neuron was recorded")
    if isinstance(source, Group):
        populations, neurons, recorded = _number_unnamed(source, model)
    elif model is not None and len(groups) == 1 and not source.keys() & model.populations.keys():
        populations, neurons, recorded = _number_unnamed(groups[0], model)  # one name for a whole network
    else:
        populations, neurons, recorded = _number_named(source, model)
    times = np.concatenate([group.times_s for group in groups]) if len(groups) > 1 else groups[0].times_s
    flags: dict[str, Any] = {"populations": populations, "recorded": recorded, "first_neuron": 0}
    columns = _trial_column(groups, flags)
    units = {group.unit for group in groups}
    if units == {"certain"}:
        flags["time_unit"] = "s"
    elif "unknown" in units and len(units) > 1:
        raise InputError("some of these spike times have a unit and some have none: give all of them one")
    if windows := [group.window_s for group in groups if group.window_s is not None]:
        start, end = common_window(windows)
        if model is not None and model.warmup_s > start and not keep_warmup:
            if model.warmup_s >= end:
                raise InputError(
                    f"the recording ends at {end:g} s, within the model's warm-up of {model.warmup_s:g} s: "
                    'simulate for longer, or give a shorter one, as in warmup="0.2 s"'
                )
            start, later = model.warmup_s, times > model.warmup_s + ROUNDING_S
            times, neurons, columns = times[later], neurons[later], {name: c[later] for name, c in columns.items()}
        flags["window"] = (f"{start!r}s", f"{end!r}s")
        is_odd = np.count_nonzero(np.diff(recorded) > 1) > _MOST_RANGES or any(set(n) & set(",=") for n in populations)
        if is_odd and not columns:
            inside = (times >= start) & (times <= end)
            header = Header.new(populations, recorded.tolist(), (start, end))
            return Recording.from_unsorted(header, times[inside], neurons[inside])
    table = make_table({"time" if "unknown" in units else "time_s": times, "neuron": neurons} | columns)
    if observed := [np.array(group.observed) for group in groups if group.observed]:
        table = table.replace_schema_metadata({"spikefield.observed_s": json.dumps(shared_stretches(observed))})
    return ForeignTable(table, flags)


def _trial_column(groups: Sequence[Group], flags: dict[str, Any]) -> dict[str, Integers]:
    """Return the column of trials, if there are any, and add the flags that go with it."""
    if len(counts := {group.trial_count for group in groups}) > 1:
        raise InputError(f"the populations have different numbers of trials: {sorted(counts)}")
    trials = [group.trials for group in groups if group.trials is not None]
    if not trials:
        return {}
    flags["trials"] = groups[0].trial_count
    flags["populations"] = {json.dumps(name, ensure_ascii=False): size for name, size in flags["populations"].items()}
    return {"trial": np.concatenate(trials)}


def _number_unnamed(group: Group, model: Outline | None) -> tuple[dict[str, int], Integers, Integers]:
    size = sum(model.populations.values()) if model else None
    members = group.recorded if group.network is None or len(group.recorded) == size else group.network()
    if model is None:
        return {UNNAMED: len(members)}, *group.positions_in(members)
    if len(members) == size:
        return model.populations, *group.positions_in_model(members, model.populations)
    if len(model.populations) == 1:
        return _number_named(dict.fromkeys(model.populations, group), model)
    sizes = ", ".join(f"{name}={size}" for name, size in model.populations.items())
    raise InputError(
        f"the spikes are of a network of {len(members)} neurons, but the model has {sizes}: "
        f'say which population they are from, as in {{"{next(iter(model.populations))}": spikes}}'
    )


def _number_named(groups: Mapping[str, Group], model: Outline | None) -> tuple[dict[str, int], Integers, Integers]:
    populations = {name: len(group.recorded) for name, group in groups.items()}
    if model is not None:
        for name, count in populations.items():
            if name not in model.populations:
                raise InputError(f"the model has no population {name}; it has {', '.join(model.populations)}")
            if count > (size := model.populations[name]):
                raise InputError(f"{count} neurons were recorded as {name}, but the model's {name} has {size}")
            if count < size:
                warn(NoteWarning(f"The {count} neurons of {name} are taken as a sample of the model's {size}."))
        populations = {name: size for name, size in model.populations.items() if name in groups}
    firsts = dict(zip(populations, np.cumsum([0, *populations.values()]), strict=False))
    neurons = [group.positions_in(group.recorded)[0] + firsts[name] for name, group in groups.items()]
    recorded = [np.arange(len(groups[name].recorded)) + first for name, first in firsts.items()]
    return populations, np.concatenate(neurons), np.concatenate(recorded)
