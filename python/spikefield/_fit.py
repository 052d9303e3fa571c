"""Fits a model's parameters. docs/fitting.md is the manual."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from ._call import Call
from ._display import Row
from ._errors import InputError
from ._flags import joined
from ._keywords import FitKeywords, takes
from ._model import ModelLike
from ._program import Scratch
from ._records import Record, Rows
from ._results import DiffersError, Prediction, Result, Verdict

if TYPE_CHECKING:
    from typing_extensions import Unpack

_NAME = "fitted.toml"


class FittedModel:
    """The file of a fitted model, which every call takes as its model. Without `output=`, it lasts as long as this."""

    def __init__(self, output: Path | None, scratch: Scratch) -> None:
        self._output, self._scratch = output and output.absolute(), scratch
        self.text = Path(self).read_text(encoding="utf-8")

    def __fspath__(self) -> str:
        return str(self._output or self._scratch.path / _NAME)

    def __repr__(self) -> str:
        return self.text


class Target(Record):
    """One statistic of one population. `verdict` is None if nothing was simulated."""

    population: str
    statistic: str
    wanted: float
    predicted: float | None
    simulation: float | None
    stderr: float | None
    verdict: Verdict | None
    reached: bool


class Fit(Result):
    """The outcome of a fit. `parameters` and `intervals` have text by name, as `set=` takes it."""

    reached: bool
    summary: str
    parameters: Record
    intervals: Record
    undetermined: list[str]
    limits: list[str]
    targets: Rows[Target]
    prediction: Prediction
    notes: list[str]
    model: FittedModel

    def to_arrow(self) -> pa.Table:
        return self.targets.to_arrow()

    def _remarks(self) -> list[str]:
        intervals = {name: f" ({low} to {high})" for name, (low, high) in self._data["intervals"].items()}
        values = [f"{name} = {text}{intervals.get(name, '')}" for name, text in self._data["parameters"].items()]
        return [self.summary, ", ".join(values), *self.undetermined, *self.notes]

    def _rows(self) -> list[Row]:
        keys = ("population", "statistic", "wanted", "predicted", "simulation", "stderr", "verdict")
        return [{key: target[key] for key in keys} for target in self._data["targets"]]


@takes(FitKeywords)
def fit(
    model: ModelLike,
    free: Mapping[str, Any] | Iterable[str] | str,
    targets: Mapping[str, Any] | Iterable[str] | str | None = None,
    like: Any = None,
    **keywords: Unpack[FitKeywords],
) -> Fit:
    """Find the parameters that give a model some activity, and confirm them by simulation.

    `free` has their ranges, as in `{"g": (4, 8), "tau_m": ("10 ms", "50 ms")}`. `targets` has the wanted statistics, as
    in `{"E.rate_hz": 5}`. `like` takes those from spikes: anything that `read` takes.
    """
    if isinstance(free, Mapping):
        free = [_range(name, ends) for name, ends in free.items()]
    call = Call({**keywords, "free": free, "target": targets}, model)
    if like is not None:
        arguments = call.spike_arguments(like)
        call.flags |= {"like": arguments, "model": None}
    output = call.run_on_model("fit", output=call.destination(_NAME))
    result = Fit(output.data)
    result.model = FittedModel(call.output, call.scratch)
    if output.differs is None:
        return result
    error = DiffersError(f"{output.differs}: {result.summary}")
    vars(error)["result"] = result
    raise error


def _range(name: str, ends: Any) -> str:
    if isinstance(ends, str):
        return f"{name}={ends}"
    try:
        low, high = ends
    except (TypeError, ValueError):
        raise InputError(f"free: the range of {name} needs its two ends, as in (4, 8), and not {ends!r}") from None
    return f"{name}={joined([low, high], ':')}"
