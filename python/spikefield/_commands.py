"""The program's commands as functions."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from ._call import Call
from ._dataset import Dataset
from ._errors import InputError
from ._inputs import read_own_file
from ._model import ModelLike
from ._program import Output
from ._results import Comparison, DiffersError, Prediction, Statistics, Sweep, Validation
from ._spikes import Simulation, Spikes

Settings = Mapping[str, Any] | None
C = TypeVar("C", bound=Comparison)


def predict(model: ModelLike, *, set: Settings = None, **flags: Any) -> Prediction:
    """Solve the mean-field theory of a model: a built-in name, a path or a dict.

    `set` replaces parameters, as in `set={"g": 5}`. Each flag of `spikefield predict` is a keyword, such as `closure`.
    """
    call = Call(flags | {"set": set}, model)
    folder = call.destination("results")
    output = call.run_on_model("predict", output=folder)
    return Prediction(output.data, _result_files(folder, output))


def simulate(model: ModelLike, *, set: Settings = None, **flags: Any) -> Spikes:
    """Simulate one network of a model, and return its spikes.

    Each flag of `spikefield simulate` is a keyword, such as `duration="2 s"`, `seed`, `sample` and `output`.
    """
    call = Call(flags | {"set": set}, model)
    path = call.destination("spikes.arrow")
    output = call.run_on_model("simulate", output=path)
    spikes = _simulated_spikes(path, call)
    spikes.simulation = Simulation(output.data)
    return spikes


def analyze(spikes: Any, *, model: ModelLike | None = None, set: Settings = None, **flags: Any) -> Statistics:
    """Measure the rates, timescales and spectra of spikes: anything that `read` takes.

    A model supplies only the populations and the window. Each flag of `spikefield analyze` is a keyword.
    """
    call = Call(flags | {"set": set}, model)
    folder, arguments = call.destination("results"), call.spike_arguments(spikes)
    output = call.run("analyze", arguments, output=folder)
    return Statistics(output.data, _result_files(folder, output))


def compare(spikes: Any, model: ModelLike | None = None, *, set: Settings = None, **flags: Any) -> Comparison:
    """Say where spikes agree with the theory of a model. Spikes that spikefield simulated bring their own model.

    Each flag of `spikefield compare` is a keyword, such as `closure`, `rate_tolerance="2%"` and `strict=True`.
    """
    call = Call(flags | {"set": set}, model)
    folder, arguments = call.destination("results"), call.spike_arguments(spikes)
    output = call.run("compare", arguments, output=folder)
    return _unless_differing(Comparison(output.data, _result_files(folder, output)), output)


def validate(model: ModelLike, *, set: Settings = None, **flags: Any) -> Validation:
    """Simulate several networks of a model, solve its theory, and say where the two agree.

    Each flag of `spikefield validate` is a keyword, such as `realizations`. Files are kept only with `output=`.
    """
    call = Call(flags | {"set": set}, model)
    folder = call.destination("results")
    output = call.run_on_model("validate", output=folder)
    result = Validation(output.data, _result_files(folder, output))
    if (folder / "spikes.arrow").exists():
        result.spikes = _simulated_spikes(folder / "spikes.arrow", call)
    return _unless_differing(result, output)


def sweep(model: ModelLike, vary: Mapping[str, Any] | list[str] | str, *, set: Settings = None, **flags: Any) -> Sweep:
    """Solve the theory over a grid of parameters, as in `vary={"g": [4, 5, 6], "theta": "-5mV:5mV:11"}`.

    Each flag of `spikefield sweep` is a keyword, such as `simulate=True`. With `output=`, a stopped sweep resumes.
    """
    call = Call(flags | {"set": set, "vary": vary}, model)
    return Sweep(call.run_on_model("sweep", output=call.destination("sweep.arrow")).data)


def dataset(
    model: ModelLike, vary: Mapping[str, Any] | list[str] | str | None = None, *, set: Settings = None, **flags: Any
) -> Dataset:
    """Simulate over many parameters, and return the spikes with their true statistics. Given a folder, open it.

    Each flag of `spikefield dataset` is a keyword. Without `output=`, the files last as long as the result.
    """
    if not isinstance(model, Mapping) and vary is None and set is None and not flags and Path(model).is_dir():
        return Dataset(model)
    if flags.get("slurm") or flags.get("shard"):
        raise InputError("a dataset is returned whole: share out the work from the shell, and then open its folder")
    call = Call(flags | {"set": set, "vary": vary}, model)
    folder = call.destination("dataset")
    call.run_on_model("dataset", output=folder)
    result = Dataset(folder)
    result._scratch, result._model_folder = call.scratch, call.model_folder
    return result


def read(spikes: Any, *, model: ModelLike | None = None, set: Settings = None, **flags: Any) -> Spikes:
    """Return the spikes in a file or an object.

    It takes any file that `spikefield convert` reads, SONATA and NWB files, NEST recorders and their events, Brian's
    SpikeMonitors, Neo's spike trains, segments and blocks, data frames, a pair of arrays, and a list with an array
    for each neuron. A dict of these names their populations. The flags of `spikefield convert` supply what the spikes
    leave open, as in `time_unit="ms"`.
    """
    if model is None and set is None and not flags:
        if isinstance(spikes, Spikes):
            return spikes
        if isinstance(spikes, str | os.PathLike) and (own := read_own_file(Path(spikes).expanduser())) is not None:
            return own
    call = Call(flags | {"set": set}, model)
    path = call.scratch.path / "spikes.arrow"
    call.run("convert", [*call.spike_arguments(spikes), str(path)])
    for file in call.scratch.path.glob("*-*.arrow"):  # the inputs
        file.unlink()
    result = Spikes._open(path, call.scratch)
    if call.output is not None:
        result.save(call.output, compress=call.flags.get("compress"))
    return result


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
