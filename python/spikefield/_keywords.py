"""The keywords of each call: one for each flag of its command. A test holds them to the program's help.

To add one, write its name, type and description into the class that all of its calls share.
"""

import ast
import contextlib
import functools
import inspect
import itertools
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypedDict, TypeVar

from ._units import Quantity

Closure = Literal["rescaled-hertz", "hertz", "stratonovich", "diffusion", "monte-carlo", "mesoscopic", "auto"]
FileName = str | os.PathLike[str]
Neurons = str | int | Iterable[int]
F = TypeVar("F", bound=Callable[..., Any])


class ModelChanges(TypedDict, total=False):
    set: Mapping[str, Any] | Iterable[str] | None
    """New values for the model's parameters, as in {"g": 5, "J": "0.2 mV"}."""
    duration: Quantity | None
    """The recorded time, such as "10 s". By default the model's."""
    warmup: Quantity | None
    """The time before the recording starts. By default the model's."""
    step: Quantity | None
    """The time step, such as "0.1 ms". By default the model's."""
    timing: Literal["grid", "exact"] | None
    """Whether spikes fall on the grid of time steps, or at their exact times. By default the model's."""


class _Command(ModelChanges, total=False):
    seed: int | None
    """The seed of all random numbers. By default 1."""
    threads: int | None
    """The number of threads. By default one for each core."""


class _Call(_Command, total=False):
    output: FileName | None
    """Where to keep the files: a file for simulate, read, sweep and fit, else a folder. By default none is kept."""
    force: bool
    """Replace files in `output` that would be refused: write-protected ones, and others' under names of ours."""
    progress: bool | None
    """Whether to show progress. By default a call of over a second does so, in a notebook or on a terminal."""


class _Memory(TypedDict, total=False):
    memory: str | None
    """The memory that may be used, such as "20GB". By default what is free."""


class _Theory(TypedDict, total=False):
    closure: Closure | None
    """How the theory finds one neuron's response. By default the model's, else rescaled-hertz where it applies."""
    effort: float | None
    """Scales the work of the closures that simulate, above 0 and up to 100. Four times as much halves their errors."""


class _Verdicts(_Theory, total=False):
    rate_tolerance: str | float | None
    """The share by which a rate may differ from the theory and still agree. By default "5%"."""
    tolerance: str | float | None
    """The same share for the other numbers. By default "10%"."""
    curve_tolerance: str | float | None
    """The largest distance between two curves that agree. By default 0.1."""


class _State(TypedDict, total=False):
    state: int | None
    """Which of the prediction's `states` to describe, counted from 1. By default the first."""


class _Strict(_Verdicts, total=False):
    strict: bool
    """Raise a DiffersError if a check differs."""


class _Sample(_Memory, total=False):
    sample: int | None
    """Record only so many random neurons of each population. By default all."""


class _Storage(_Sample, total=False):
    trace: Neurons | None
    """The neurons whose voltage and intensity are stored at each step, such as [0, 1, 800] or "0-9"."""
    signals: bool
    """Store the random signals that modulate the inputs, at each step."""
    wiring: bool
    """Store the wiring as edge lists, with a model file that reads them."""
    compress: bool
    """Compress the files."""


class OneRecording(TypedDict, total=False):
    time_unit: Quantity | None
    """The unit of times that carry none: "s", "ms", "us", or a length of time such as "1s/30000"."""
    first_neuron: int | None
    """The number of the first neuron, usually 0 or 1."""
    numbering: Literal["global", "population"] | None
    """Whether the neurons count through all populations, or anew in each."""
    window: Quantity | tuple[Quantity, Quantity] | list[Any] | None
    """The start and end of the recording, such as ("1 s", "11 s"). Other spikes are left out."""
    populations: Mapping[str, int] | int | str | None
    """The sizes of the populations in order, such as {"E": 400, "I": 100}, or one number."""
    recorded: Neurons | None
    """The neurons that were recorded, silent ones too, such as range(50) or "1-50,401-450"; or "spiking"."""
    resolution: Quantity | None
    """The length of one step, for NEST's times in steps."""


class _Reading(OneRecording, total=False):
    columns: str | Iterable[str] | None
    """The names of the columns in order, such as ["time", "neuron"]. A "-" skips one. Or "neurons", if each is one."""
    files_are: Literal["trials", "neurons", "one-recording"] | None
    """What several recordings, or arrays of times, over the same time are."""
    trials: int | None
    """The number of trials in a column of trials, silent ones too."""
    labels: str | Iterable[str] | None
    """The clusters to keep from Phy or Klusters, such as ["good", "mua"] or "all". By default "good"."""
    min_interval: Quantity | None
    """Leave out duplicates: spikes within this time after another of their neuron, such as "0.5 ms"."""
    events: FileName | Iterable[Any] | None
    """Cut trials around these times: an array in seconds, a table, a file, or "trials" for an NWB file's own."""
    around: Quantity | tuple[Quantity, Quantity] | list[Any] | None
    """The start and end of a trial from its event, such as ("-0.5 s", "1.5 s")."""


class _Selecting(_Reading, total=False):
    select: Mapping[str, Any] | str | None
    """The units to keep, by a value, a list or a test for each column, as in {"quality": "good"}."""


class PredictKeywords(_Theory, _State, _Call, _Memory, total=False):
    no_response: bool
    """Leave out the rate in time under a stimulus."""
    cross_spectra: bool
    """Compute the numbers of all pairs of populations, even if there are over 64."""


class SimulateKeywords(_Storage, _Call, total=False):
    trial: int | None
    """Which trial to run. All trials of a seed share the wiring and static inputs, and differ in their noise."""


class AnalyzeKeywords(_Selecting, _Call, _Memory, total=False):
    pass


class CompareKeywords(_Strict, _State, _Selecting, _Call, _Memory, total=False):
    pass


class ValidateKeywords(_Strict, _State, _Sample, _Call, total=False):
    realizations: int | None
    """The number of networks to simulate. By default the model's, or 8."""
    trials: int | None
    """The number of runs of each network. By default 1, or under a stimulus as many as show the response clearly."""
    explain: bool
    """Find the approximation that causes a difference."""
    keep_all: bool
    """Keep the spikes of every network in `output`, and not only those of the first."""


class FitKeywords(_Theory, _Reading, _Call, _Memory, total=False):
    realizations: int | None
    """The number of networks that confirm the fit, or 0 for none. By default the model's, or 8."""
    rate_tolerance: str | float | None
    """The share by which a rate may miss its target. By default "5%"."""
    tolerance: str | float | None
    """The same share for the other targets. By default "10%"."""
    strict: bool
    """Raise a DiffersError if a target is out of reach, or its simulation differs."""


class SweepKeywords(_Verdicts, _Call, _Memory, total=False):
    points: Any
    """The points themselves: a file, a data frame or a dict with a column for each parameter, in ms, Hz and mV."""
    simulate: bool
    """Also validate the model at each point, and add the verdicts to the table."""
    realizations: int | None
    """With `simulate`, the number of networks at each point. By default as for validate."""
    plot: FileName | None
    """Draw into this .png, .svg or .pdf file, or "none". By default a .png beside the table."""
    slurm: bool
    """Submit a Slurm job array, and a job that merges its results. This needs `output` and a model that is no dict."""
    sbatch: str | Iterable[str] | None
    """Options for sbatch, such as "--time=2:00:00 -c 16"."""
    shards: int | str | None
    """The largest number of tasks in the array. "100%10" runs 10 of 100 at a time. By default 100."""
    shard: str | None
    """Do only one share of the work, such as "3/10". This needs `output`."""
    merge: bool
    """Only join the results of the shards, and fail if any are missing."""


class DatasetKeywords(_Verdicts, _Storage, _Call, total=False):
    points: Any
    """The points themselves: a file, a data frame or a dict with a column for each parameter, in ms, Hz and mV."""
    synapses: bool
    """Store the synapses among the recorded neurons, without the whole wiring."""
    no_spikes: bool
    """Keep only the statistics and curves, all in the manifest."""
    random: int | None
    """Draw so many random points in place of the grid. A range then needs no count, as in "4:6"."""
    realizations: int | None
    """The number of networks at each point. By default the model's, or 1."""
    trials: int | None
    """The number of runs of each network, with the same wiring and new noise. By default 1."""
    merge: bool
    """Only join the results of shards that ran from the shell, and fail if any are missing."""


class ReadKeywords(_Selecting, _Call, total=False):
    compress: bool
    """Compress `output`."""


class SaveKeywords(_Reading, _Command, total=False):
    compress: bool
    """Compress the file. NWB and SONATA files take only this keyword and `force`."""
    model: FileName | None
    """Take the populations and the window from this built-in model or model file."""
    force: bool
    """Replace even a write-protected file. False also spares one that looks like an input."""


def takes(keywords: type) -> Callable[[F], F]:
    """List the keywords in a function's signature and docstring, where help() and notebooks look for them.

    Type checkers read them from `Unpack` instead. Any other keyword still reaches the program, which judges it.
    """

    def decorate(function: F) -> F:
        signature, types = inspect.signature(function), keywords.__annotations__
        parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        parameters += [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=types[name])
            for name in types
        ]
        vars(function)["__signature__"] = signature.replace(parameters=parameters)
        del function.__annotations__["keywords"]  # Python 3.10 has no Unpack, so get_type_hints would fail on it
        function.__annotations__ |= types
        lines = [f"    {name}: {text}" for name, text in _descriptions().get(keywords.__name__, {}).items()]
        function.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), "", "Keyword Args:", *lines])
        return function

    return decorate


@functools.cache
def _descriptions() -> dict[str, dict[str, str]]:
    """Read the text under each keyword of each class from this file, since Python keeps none of it."""
    classes: dict[str, dict[str, str]] = {}
    with contextlib.suppress(OSError):  # a frozen application has no source
        for node in ast.parse(inspect.getsource(sys.modules[__name__])).body:
            if isinstance(node, ast.ClassDef):
                texts = classes[node.name] = {}
                for base in node.bases:
                    texts |= classes.get(ast.unparse(base), {})
                for field, text in itertools.pairwise(node.body):
                    if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr):
                        texts[ast.unparse(field.target)] = ast.literal_eval(text.value)
    return classes
