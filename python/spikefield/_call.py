"""One call of the program: its flags, and the files that stand in for Python objects."""

from __future__ import annotations

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._arrow import columns_of, make_table, write_table
from ._errors import InputError, NoteWarning, SpikefieldError, TheoryWarning, warn
from ._flags import flag_words
from ._groups import UNNAMED, ForeignTable, Group, Outline, arrange
from ._inputs import Source, recognise
from ._keywords import ModelChanges, OneRecording
from ._model import ModelFile, ModelLike, copy_tables
from ._program import Output, Scratch, run
from ._spikefile import Recording
from ._spikes import Spikes
from ._units import plain

_MODEL_FLAGS = tuple(ModelChanges.__annotations__)
_READING_FLAGS = tuple(OneRecording.__annotations__)


def _model_argument(model: object) -> str | None:
    if isinstance(model, os.PathLike):  # a Path is a file, even if it has the name of a built-in model
        return str(Path(model).expanduser().absolute())
    if isinstance(model, str):
        return os.path.expanduser(model)  # noqa: PTH111 (a Path would drop the dot of ./glm-exp)
    if model is not None:
        raise InputError(f"a model is a name, a path or a dict, and not a {type(model).__name__}")
    return None


class Call:
    """Gathers the arguments of a command, and runs it."""

    def __init__(self, keywords: Mapping[str, Any], model: ModelLike | None) -> None:
        self.flags = {key: value for key, value in keywords.items() if value is not None and key != "json"}
        self.progress: bool | None = self.flags.pop("progress", None)
        self.scratch = Scratch()
        output = self.flags.pop("output", None) or self.flags.pop("o", None)
        self.output = Path(output).expanduser() if output else None
        self._model_file = ModelFile(model, self.scratch.path) if isinstance(model, Mapping) else None
        self.model = str(self._model_file.path) if self._model_file else _model_argument(model)
        self._sources: list[object] = []  # they may own temporary files
        self._folder: Path | None = None
        self._labels: dict[str, str] = {}  # by temporary file
        if (self.flags.get("slurm") or "shard" in self.flags) and self.output is None:
            raise InputError("work that is shared out needs output=, on a file system that all workers see")
        if self.flags.get("slurm") and isinstance(model, Mapping):
            raise InputError("a Slurm job outlives this call, so it needs the model as a file and not as a dict")
        if "points" in self.flags:
            self.flags["points"] = self._points_file(self.flags["points"])

    def _points_file(self, points: Any) -> Path:
        """Return the path of a table of points, which is written first if it is given as columns."""
        if isinstance(points, str | os.PathLike):
            return Path(points).expanduser()
        if self.flags.get("slurm"):
            raise InputError("a Slurm job outlives this call, so it needs the points as a file")
        columns = points if isinstance(points, Mapping) else columns_of(points)
        if columns is None:
            raise InputError("points are a file, a data frame, or a dict with a list of values for each parameter")
        arrays = {name: np.atleast_1d(plain(values)) for name, values in columns.items()}
        if len({array.shape for array in arrays.values()}) != 1 or next(iter(arrays.values())).ndim != 1:
            raise InputError("the points need one flat list for each parameter, all of the same length")
        path = self.scratch.new_file("points")
        write_table(make_table(arrays), path)
        self._labels[str(path)] = "the table of points"
        return path

    @property
    def model_folder(self) -> Path:
        """The folder from which the model's side files are found."""
        return Path(self.model or "").absolute().parent

    def destination(self, name: str) -> Path:
        """Return where the command writes: the caller's output, or else a temporary place of this name."""
        return self.output or self.scratch.path / name

    def run(self, command: str, arguments: list[str], **flags: Any) -> Output:
        """Run the command, and turn its notes and the theory's warnings into Python's warnings."""
        if self._folder is not None and "output" in flags:
            flags["output"] = Path(flags["output"]).absolute()
        output = self._run_and_warn([command, *flag_words(self.flags | flags), "--", *arguments], self._folder)
        if self.output is not None and command in ("simulate", "validate", "dataset"):
            copy_tables(self.scratch.path, self.output if self.output.is_dir() else self.output.parent)
        prediction = output.data if command == "predict" else output.data.get("prediction") or {}
        prediction = output.data.get("response") or prediction  # under a stimulus, the verdicts rest on that
        if prediction.get("status", "converged") != "converged":
            warn(TheoryWarning(f"There is no prediction: {prediction['reason']}.", prediction["status"]))
        for warning in prediction.get("warnings", []):
            doubts = warning.get("statistics") or (), warning.get("populations")
            warn(TheoryWarning(warning["text"], warning["kind"], warning["population"], *doubts))
        return output

    def _run_and_warn(self, words: list[str], folder: Path | None) -> Output:
        output = self._run(words, self.progress, folder)
        for note in output.notes:
            warn(NoteWarning(self._relabelled(note)))
        return output

    def _run(self, words: list[str], progress: bool | None, folder: Path | None = None) -> Output:
        try:
            return run(words, progress, folder)
        except SpikefieldError as error:
            raise type(error)(self._relabelled(str(error))) from None

    def _relabelled(self, message: str) -> str:
        """Name the caller's objects in place of the temporary files that stand in for them."""
        for path, label in self._labels.items():
            message = message.replace(path, label)
        return self._model_file.relabel(message) if self._model_file else message

    def run_on_model(self, command: str, **flags: Any) -> Output:
        if self.model is None:
            raise InputError(f"{command} needs a model")
        return self.run(command, [self.model], **flags)

    def run_quietly(self, command: str, **flags: Any) -> Output:
        """Run a command on the model, without warnings."""
        return self._run([command, *flag_words(self.flags | flags), "--", str(self.model)], self.progress)

    def spike_arguments(self, spikes: Any) -> list[str]:
        """Return the command's arguments for these spikes, and add the flags that go with them."""
        sources = [(name, self._arranged(source)) for name, source in recognise(spikes, self.flags)]
        hints = [source.flags if isinstance(source, ForeignTable) else {} for _, source in sources]
        if len(sources) > 1 and any("populations" in hint or hint != hints[0] for hint in hints):
            sources = [(name, self._converted(source)) for name, source in sources]
            self.flags = {key: value for key, value in self.flags.items() if key not in _READING_FLAGS}
        else:
            self.flags = self._with_hints(hints[0])
        self._sources.append(sources)
        if len(sources) == 1 and isinstance(only := sources[0][1], Spikes | Recording):
            self._name_populations(only._header.populations if isinstance(only, Spikes) else only.header.populations)
        own = [source for _, source in sources if isinstance(source, Spikes) and source._header.has_side_files]
        if self.model is None and len(own) == len(sources):
            self._folder = own[0]._model_folder  # the program looks for side files in its working folder
        self.flags["model"] = self.model
        arguments = []
        for i, (name, source) in enumerate(sources, 1):
            label = "the input" if len(sources) == 1 else f"the input {name}" if name else f"input {i}"
            path = self._argument(source, label)
            arguments.append(path if name is None else f"{name}={path}")
        return arguments

    @functools.cached_property
    def _outline(self) -> Outline | None:
        if self.model is None:
            return None
        flags = {key: self.flags.get(key) for key in _MODEL_FLAGS}
        data = self._run(["models", *flag_words(flags), "--", self.model], progress=False).data
        return Outline({p["name"]: p["size"] for p in data["populations"]}, data["warmup_s"])

    def _arranged(self, source: Source) -> str | Spikes | Recording | ForeignTable:
        if not isinstance(source, Group | dict):
            return source
        keep_warmup = "window" in self.flags or "events" in self.flags
        return arrange(source, None if "populations" in self.flags else self._outline, keep_warmup)

    def _with_hints(self, hints: Mapping[str, Any]) -> dict[str, Any]:
        """Add what an object knows about itself. The caller's keywords win, except over a quantity's own unit."""
        hints = dict(hints)
        if "window" in hints and ("duration" in self.flags or ("warmup" in self.flags and self.model is None)):
            del hints["window"]  # the program makes the window of these two
        return hints | self.flags | {key: hints[key] for key in hints.keys() & {"time_unit"}}

    def _converted(self, source: str | Spikes | Recording | ForeignTable) -> Spikes:
        """Make a spike file of one of several recordings, each of which needs flags of its own."""
        flags = self._with_hints(source.flags if isinstance(source, ForeignTable) else {})
        flags = {key: flags.get(key) for key in (*_READING_FLAGS, *(_MODEL_FLAGS if self.model else ()))}
        path = self.scratch.new_file("recording")
        arguments = [self._argument(source, "the input"), str(path)]
        self._run_and_warn(["convert", *flag_words(flags | {"model": self.model}), "--", *arguments], None)
        return Spikes._open(path)

    def _name_populations(self, populations: Mapping[str, int]) -> None:
        """Divide spikes that were read without a model into the model's populations."""
        outline = self._outline if list(populations) == [UNNAMED] else None
        if outline and outline.populations != populations and sum(outline.populations.values()) == populations[UNNAMED]:
            self.flags.setdefault("populations", outline.populations)

    def _argument(self, source: str | Spikes | Recording | ForeignTable, label: str) -> str:
        if isinstance(source, str):
            return source
        if isinstance(source, Spikes):
            path = source._file()
        else:
            path = self.scratch.new_file("spikes")
            write_table(source.table() if isinstance(source, Recording) else source.table, path)
        if path.parent == self.scratch.path:
            self._labels[str(path)] = label
        return str(path)
