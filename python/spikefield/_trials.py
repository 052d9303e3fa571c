"""Joins segments, each with a window of its own, into the trials of one recording."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._errors import InputError, NoteWarning, warn
from ._groups import SLACK_S, UNNAMED, Group, shared_stretches
from ._spikefile import ROUNDING_S

Groups = Group | dict[str, Group]


def join_segments(segments: Sequence[Groups], flags: Mapping[str, Any]) -> Groups:
    """Make a trial of each segment. With `events`, make one recording of them, which the program cuts anew."""
    if len(segments) == 1:
        return segments[0]
    named = [{UNNAMED: segment} if isinstance(segment, Group) else segment for segment in segments]
    sizes = [{name: len(group.recorded) for name, group in groups.items()} for groups in named]
    for i, size in enumerate(sizes):
        if size != sizes[0]:
            raise InputError(
                f"segment 1 has the neurons {sizes[0]} and segment {i + 1} has {size}, so they are not trials of the "
                "same neurons: give each segment a train for each neuron, or read them one at a time"
            )
    joined = {name: _join([groups[name] for groups in named], flags, name == next(iter(sizes[0]))) for name in sizes[0]}
    return joined[UNNAMED] if isinstance(segments[0], Group) else joined


def _join(parts: Sequence[Group], flags: Mapping[str, Any], with_note: bool) -> Group:
    times, neurons = np.concatenate([p.times_s for p in parts]), np.concatenate([p.neurons for p in parts])
    joined = dataclasses.replace(parts[0], times_s=times, neurons=neurons)
    trials = np.repeat(np.arange(1, len(parts) + 1), [len(p.times_s) for p in parts])
    windows = [p.window_s for p in parts if p.window_s is not None]
    if len(windows) < len(parts):
        return dataclasses.replace(joined, window_s=None, trials=trials, trial_count=len(parts))
    starts, ends = np.array(windows).T
    if "events" in flags:
        order = np.argsort(starts)
        if (starts[order][1:] < ends[order][:-1] - ROUNDING_S).any():
            raise InputError("these segments overlap in time, so they are trials already: leave out events")
        return dataclasses.replace(joined, window_s=None, observed=shared_stretches([np.array(windows)]))
    remarks, lengths = [], ends - starts
    if np.ptp(starts) > ROUNDING_S and starts.max() >= ends.min() - ROUNDING_S:  # they share no time
        times = times - starts[trials - 1]
        window = (0.0, round(float(lengths.min()), 9))
        remarks.append("The trials lie on one clock, so the times of each count from its start.")
    else:
        window = (float(starts.max()), float(ends.min()))
    if lengths.max() - (window[1] - window[0]) > SLACK_S:
        remarks.append(
            f"The trials differ in length, and are cut to what all share: {window[0]:g} s to {window[1]:g} s."
        )
    if remarks and with_note:
        warn(NoteWarning(" ".join(remarks)))
    return dataclasses.replace(
        joined, times_s=times, window_s=window, observed=[window], trials=trials, trial_count=len(parts)
    )
