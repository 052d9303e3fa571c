"""Turns keywords into flags. It knows the forms of values, and leaves it to the program which flags exist."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._errors import InputError
from ._units import plain

_REPEATED = ("set", "vary", "sbatch", "free", "target", "like")  # each entry gets a flag of its own


def flag_words(flags: Mapping[str, Any]) -> list[str]:
    words = []
    for keyword, given in flags.items():
        flag, value = "--" + keyword.replace("_", "-"), plain(given)
        if value is None or value is False:
            continue
        if value is True:
            words.append(flag)
        elif keyword in _REPEATED:
            words += [f"{flag}={entry}" for entry in _entries(value)]
        elif keyword in ("recorded", "trace") and _is_list(value) and not isinstance(next(iter(value), ""), str):
            words.append(f"{flag}={_ranges(value)}")
        else:
            words.append(f"{flag}={joined(value, ':' if keyword in ('window', 'around') else ',')}")
    return words


def joined(value: Any, separator: str) -> str:
    return separator.join(_entries(value))


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _entries(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{name}={_text(entry)}" for name, entry in value.items()]
    return [_text(entry) for entry in value] if _is_list(value) else [_text(value)]


def _text(given: Any) -> str:
    value = plain(given)
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")  # so that 1e3 can stand for a count
    if isinstance(value, str | int):
        return str(value)
    if _is_list(value):
        return ",".join(_entries(value))
    raise InputError(f"{given!r} cannot be the value of a keyword: give text, a number, a quantity, a list or a dict")


def _ranges(neurons: Iterable[int]) -> str:
    """Write neuron numbers as in 0-4,800."""
    numbers = np.unique(list(neurons))
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1) if len(numbers) else []
    return ",".join(_text(run[0]) if len(run) == 1 else f"{_text(run[0])}-{_text(run[-1])}" for run in runs)
