"""The program's commands as functions."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ._call import Call
from ._dataset import Dataset
from ._errors import InputError
from ._inputs import read_own_file
from ._keywords import (
    AnalyzeKeywords,
    CompareKeywords,
    DatasetKeywords,
    PredictKeywords,
    ReadKeywords,
    SimulateKeywords,
    SweepKeywords,
    ValidateKeywords,
    takes,
)
from ._model import ModelLike
from ._nest_compare import with_kernel
from ._program import Output
from ._response import LaterResponse
from ._results import Comparison, DiffersError, Prediction, Statistics, Sweep, Validation
from ._spikes import Simulation, Spikes

if TYPE_CHECKING:
    from typing_extensions import Unpack

Vary = Mapping[str, Any] | list[str] | str
C = TypeVar("C", bound=Comparison)


@takes(PredictKeywords)
def predict(model: ModelLike, **keywords: Unpack[PredictKeywords]) -> Prediction:
    """Solve the mean-field theory of a model: a built-in name, a path or a dict.

    Under a stimulus, the rate in time is computed when it is first asked for, as by `curve("response", "E")`.
    """
    call = Call(keywords, model)
    folder, later = call.destination("results"), call.output is None and not keywords.get("no_response")
    output = call.run_on_model("predict", output=folder, **({"no_response": True} if later else {}))
    prediction = Prediction(output.data, _result_files(folder, output))
    if later and output.data.get("stimulus"):
        prediction._respond = LaterResponse(model, keywords)
    return prediction


@takes(SimulateKeywords)
def simulate(model: ModelLike, **keywords: Unpack[SimulateKeywords]) -> Spikes:
    """Simulate one network of a model, and return its spikes."""
    call = Call(keywords, model)
    path = call.destination("spikes.arrow")
    output = call.run_on_model("simulate", output=path)
    spikes = _simulated_spikes(path, call)
    spikes.simulation = Simulation(output.data)
    return spikes


@takes(AnalyzeKeywords)
def analyze(spikes: Any, *, model: ModelLike | None = None, **keywords: Unpack[AnalyzeKeywords]) -> Statistics:
    """Measure the rates, timescales and spectra of spikes: anything that `read` takes.

    A model supplies only the populations and the window.
    """
    call = Call(keywords, model)
    folder, arguments = call.destination("results"), call.spike_arguments(spikes)
    output = call.run("analyze", arguments, output=folder)
    return Statistics(output.data, _result_files(folder, output))


@takes(CompareKeywords)
def compare(spikes: Any, model: ModelLike | None = None, **keywords: Unpack[CompareKeywords]) -> Comparison:
    """Say where spikes agree with the theory of a model. Spikes that spikefield simulated bring their own model.

    The spikes are anything that `read` takes. NEST's recorders need no model either: it is that of `from_nest`.
    If they come with one, a NoteWarning lists where it differs from the network in NEST's kernel.
    """
    spikes, model = with_kernel(spikes, model, keywords)
    call = Call(keywords, model)
    folder, arguments = call.destination("results"), call.spike_arguments(spikes)
    output = call.run("compare", arguments, output=folder)
    return _unless_differing(Comparison(output.data, _result_files(folder, output)), output)


@takes(ValidateKeywords)
def validate(model: ModelLike, **keywords: Unpack[ValidateKeywords]) -> Validation:
    """Simulate several networks of a model, solve its theory, and say where the two agree."""
    call = Call(keywords, model)
    folder = call.destination("results")
    output = call.run_on_model("validate", output=folder)
    result = Validation(output.data, _result_files(folder, output))
    if (folder / "spikes.arrow").exists():
        result.spikes = _simulated_spikes(folder / "spikes.arrow", call)
    return _unless_differing(result, output)


@takes(SweepKeywords)
def sweep(model: ModelLike, vary: Vary | None = None, **keywords: Unpack[SweepKeywords]) -> Sweep:
    """Solve the theory over a grid of parameters, as in `vary={"g": [4, 5, 6], "theta": "-5mV:5mV:11"}`.

    A list holds the values themselves, and text is a range. With `output=`, a stopped sweep resumes.
    """
    call = Call({**keywords, "vary": vary}, model)
    return Sweep(call.run_on_model("sweep", output=call.destination("sweep.arrow")).data)


@takes(DatasetKeywords)
def dataset(model: ModelLike, vary: Vary | None = None, **keywords: Unpack[DatasetKeywords]) -> Dataset:
    """Simulate over many parameters, and return the spikes with their true statistics. Given a folder, open it.

    `vary` is as for `sweep`. Without `output=`, the files last as long as the result.
    """
    if not isinstance(model, Mapping) and vary is None and _is_empty(keywords) and Path(model).is_dir():
        return Dataset(model)
    if keywords.get("slurm") or keywords.get("shard"):
        raise InputError("a dataset is returned whole: share out the work from the shell, and then open its folder")
    call = Call({**keywords, "vary": vary}, model)
    folder = call.destination("dataset")
    call.run_on_model("dataset", output=folder)
    result = Dataset(folder)
    result._scratch, result._model_folder = call.scratch, call.model_folder
    return result


@takes(ReadKeywords)
def read(spikes: Any, *, model: ModelLike | None = None, **keywords: Unpack[ReadKeywords]) -> Spikes:
    """Return the spikes in a file or an object.

    It takes any file that `spikefield convert` reads, SONATA and NWB files, NEST recorders and their events, Brian's
    SpikeMonitors, Neo's spike trains, segments and blocks, data frames, a pair of arrays, and a list with an array
    for each neuron. A dict of these names their populations. The keywords and the model supply what the spikes leave
    open, as in `time_unit="ms"`.

    - Two arrays are always a pair. The times are the array with units, or else the one with fractions.
    - Times that have units keep them, whatever `time_unit` says.
    - The named levels of a pandas index count as columns.
    - A NEST recorder knows its neurons from its connections, and its window from `start`, `stop` and the kernel's
      time. With `first_neuron`, `recorded`, `numbering` or `time_unit`, it counts as its `events`, which know neither.
    - A Brian monitor knows the neurons of its group or subgroup. Its window runs from 0 to the clock's time.
    - In a list of arrays, each is a neuron, or with `files_are="trials"` a trial of one neuron. So is each row of a
      data frame that has a list of times in each. Masked times, and NaN in a train, are left out.
    - Each Neo train is a neuron, with `t_start` and `t_stop` as its window. The annotation `population` groups them.
      Segments are trials, and are cut to the shortest.
    - Each unit of an NWB file is a neuron, in the table's order, unless `select` leaves it out. The column
      `population` groups them. `obs_intervals` gives the window; if it has gaps, give `events`, or a `window` that lies
      between two of them.
    - A SONATA file may have the current layout or the older one. `select={"population": …}` chooses in it.
    """
    if model is None and _is_empty(keywords):
        if isinstance(spikes, Spikes):
            return spikes
        if isinstance(spikes, str | os.PathLike) and (own := read_own_file(Path(spikes).expanduser())) is not None:
            return own
    call = Call(keywords, model)
    path = call.scratch.path / "spikes.arrow"
    call.run("convert", [*call.spike_arguments(spikes), str(path)])
    for file in call.scratch.path.glob("*-*.arrow"):  # the inputs
        file.unlink()
    result = Spikes._open(path, call.scratch)
    if call.output is not None:
        forced: dict[str, Any] = {"force": True} if keywords.get("force") else {}  # False would ask for a guard
        result.save(call.output, compress=keywords.get("compress", False), **forced)
    return result


def _is_empty(keywords: Mapping[str, object]) -> bool:
    return keywords.keys() <= {"set"} and keywords.get("set") is None


def _simulated_spikes(path: Path, call: Call) -> Spikes:
    spikes = Spikes._open(path, call.scratch)
    spikes._model_folder = call.model_folder
    return spikes


def _result_files(folder: Path, output: Output) -> dict[str, bytes]:
    """Read the curves and the report now, since a later call may replace them."""
    return {name: (folder / name).read_bytes() for name in output.files if name.endswith((".csv", ".html"))}


def _unless_differing(result: C, output: Output) -> C:
    if output.differs is None:
        return result
    error = DiffersError(f"{output.differs}: {result.summary}")
    error.result = result
    raise error
