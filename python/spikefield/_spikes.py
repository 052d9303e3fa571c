"""The spikes of one recording."""

from __future__ import annotations

import functools
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from . import _neo, _nwb, _plots, _sonata
from ._arrow import read_table, write_table
from ._errors import InputError, NoteWarning, SpikefieldError, warn
from ._flags import flag_words
from ._keywords import SaveKeywords, takes
from ._model import copy_tables
from ._program import Scratch, run
from ._records import Record, Rows, Table, Tabular
from ._spikefile import PREFIX, Header, Recording, read_header, read_recording
from ._truth import binned
from ._units import Quantity

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from typing_extensions import Unpack

HDF5_WRITERS = {".nwb": _nwb.write, ".h5": _sonata.write, ".hdf5": _sonata.write}


class SimulatedPopulation(Record):
    name: str
    size: int
    rate_hz: float | None


class Simulation(Record):
    """What `spikefield simulate --json` prints."""

    neurons: int
    synapses: int
    spikes: int
    seed: int
    build_s: float
    wall_per_model_s: float | None
    populations: Rows[SimulatedPopulation]
    files: list[str]


class Spikes(Tabular):
    """Spikes sorted by time, with the window and the neurons that were recorded. `read` and `simulate` make them.

    Neurons count from 0 through the populations. The arrays are read-only, and `table` shares their memory.
    After `simulate`, `simulation` holds the figures that the command prints.
    """

    def __init__(self, header: Header, source: Path | Recording, scratch: Scratch | None = None) -> None:
        self._header = header
        self._scratch = scratch  # keeps a temporary file alive
        self._path = source.absolute() if isinstance(source, Path) else None
        self._stamp = _stamp(self._path)
        self._loaded = source if isinstance(source, Recording) else None
        self._model_folder: Path | None = None  # where the model's side files lie, if not beside the spikes
        self.simulation: Simulation | None = None
        """The sizes and timings of the run, if the spikes come from `simulate`."""

    @classmethod
    def _open(cls, path: Path, scratch: Scratch | None = None) -> Spikes:
        """Open a file that the program has just written. Its spikes are loaded when they are first used."""
        header = read_header(path)
        if header is None:
            raise SpikefieldError(f"{path} is no spike file that this package can read")
        return cls(header, path, scratch)

    @property
    def times_s(self) -> NDArray[np.float64]:
        """The time of each spike."""
        return self._recording().times_s

    @property
    def neurons(self) -> NDArray[np.uint32]:
        """The neuron of each spike."""
        return self._recording().neurons

    @property
    def trials(self) -> NDArray[np.uint32] | None:
        """The trial of each spike, or None if there is only one. Spikes are sorted within each trial."""
        return self._recording().trials

    @functools.cached_property
    def table(self) -> pa.Table:
        """The columns `time_s`, `neuron` and `population`, with the metadata of a spike file."""
        return self._recording().table()

    @property
    def populations(self) -> dict[str, int]:
        """The size of each population, in order."""
        return dict(self._header.populations)

    @property
    def recorded(self) -> NDArray[np.uint32]:
        """The neurons that were recorded, the silent ones among them."""
        return self._header.recorded

    @property
    def window_s(self) -> tuple[float, float]:
        """The start and the end of the recording."""
        return self._header.window_s

    @property
    def model(self) -> str | None:
        """The text of the model file, if spikefield simulated the spikes."""
        return self._header.model or None

    @property
    def traces(self) -> Table:
        """The voltages and other variables that `simulate(trace=...)` stored."""
        return self._beside("traces", "trace=[0, 1] or other neurons")

    @property
    def signals(self) -> Table:
        """The random signals of the modulations, which `simulate(signals=True)` stored."""
        return self._beside("signals", "signals=True")

    def _beside(self, kind: str, keyword: str) -> Table:
        for file in self.simulation.files[1:] if self.simulation else []:
            if str(file).endswith(f".{kind}.arrow") and (self._path or self._scratch):
                return Table(read_table(self._file().with_name(Path(file).name)))
        raise InputError(f"these spikes have no {kind}: simulate with {keyword}")

    def trial(self, number: int) -> Spikes:
        """Return one of several trials."""
        if number not in (self._header.trials or []):
            raise InputError(f"there is no trial {number}; the trials are {self._header.trials or 'not numbered'}")
        entries = {key: value for key, value in self._header.entries.items() if key != PREFIX + "trials"}
        header = Header(entries | {PREFIX + "format": "1"}).replace(trial=number)
        assert self.trials is not None
        rows = slice(np.searchsorted(self.trials, number), np.searchsorted(self.trials, number, side="right"))
        return Spikes(header, Recording(header, self.times_s[rows], self.neurons[rows]))

    def binned(self, width: Quantity) -> NDArray[np.int32]:
        """Count the spikes in bins of a width such as "5 ms" or 0.005, as trials × neurons × bins.

        The neurons are those of `recorded`. The bins start with the window, and a last one that is cut off is left out.
        """
        return binned(self._recording(), width)

    @takes(SaveKeywords)
    def save(self, path: str | os.PathLike[str], **keywords: Unpack[SaveKeywords]) -> None:
        """Write the format that the extension names: .nwb, .h5 (SONATA), or any that `spikefield convert` writes.

        The silent neurons, populations, window and model travel in NWB's `data_collection`, and in SONATA in an
        attribute `spikefield`. SONATA counts in ms, which can change the last bit of a time. The libsonata that pip
        installs cannot open a SONATA file that was saved with `compress`.
        """
        path = Path(path).expanduser()
        if write := HDF5_WRITERS.get(path.suffix.lower()):
            if keywords.keys() - {"compress", "force"}:
                raise InputError(f"{path.suffix} files take no keyword but compress and force")
            write(self._recording(), path, bool(keywords.get("compress")), bool(keywords.get("force")))
        else:
            source = self._file()
            if path.exists() and path.samefile(source):
                source = self._write_copy()
            # As the last argument, the file is guarded against being an input whose output was forgotten.
            last, flags = ([str(path)], {}) if keywords.get("force") is False else ([], {"output": path})
            words = ["convert", *flag_words({**keywords, **flags}), "--", str(source), *last]
            for note in run(words, progress=None).notes:
                warn(NoteWarning(note))
        if self._scratch is not None:
            copy_tables(self._scratch.path, path.parent)

    def to_neo(self) -> list[Any]:
        """Return a `neo.SpikeTrain` for each recorded neuron, with the annotations `neuron` and `population`.

        A third annotation, `spikefield`, lets `read` restore the populations and the model.
        """
        return _neo.write(self._recording())

    def to_arrow(self) -> pa.Table:
        return self.table

    def plot(self, *, neurons: int = 400, seconds: float = 2.0, ax: Any = None) -> Figure:
        """Draw a raster of the first seconds, for up to so many neurons from across the populations."""
        trials = self._header.trials
        return _plots.raster((self.trial(trials[0]) if trials else self)._recording(), neurons, seconds, ax)

    def __len__(self) -> int:
        return len(self.times_s)

    def __repr__(self) -> str:
        names = [f"{name}={size}" for name, size in self._header.populations.items()]
        listed = ", ".join(names if len(names) <= 8 else [*names[:8], "…"])
        trials = f", in {len(self._header.trials)} trials" if self._header.trials else ""
        return (
            f"<{len(self):,} spikes of {len(self.recorded):,} recorded neurons ({listed})"
            f" from {self.window_s[0]:g} s to {self.window_s[1]:g} s{trials}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the spikes with the files that belong to them, which may be gone when they are restored."""
        state: dict[str, Any] = {"simulation": self.simulation}
        beside = self._path.parent if self._path and _stamp(self._path) == self._stamp else None
        own = [folder for folder in (beside, self._scratch.path if self._scratch else None) if folder]
        places = {Path(file).name: own for file in (self.simulation.files[1:] if self.simulation else [])}
        for name in self._header.side_files:  # of the model, where the program looks for them
            if Path(name).anchor:
                continue
            if ".." in Path(name).parts:  # a copy would land outside its folder
                state["_model_folder"] = self._model_folder or beside
            else:
                places[name] = [*own, self._model_folder] if self._model_folder else own
        files = {}
        for name, folders in places.items():
            if found := next((folder / name for folder in folders if (folder / name).is_file()), None):
                files[name] = found.read_bytes()
        return _restored, (self._header, self._recording(), files), state

    def _recording(self) -> Recording:
        if self._loaded is None:
            self._loaded = read_recording(self._file(), self._header)
        if self._loaded is None:
            raise SpikefieldError(f"{self._path} is damaged")
        return self._loaded

    def _file(self) -> Path:
        """Return a file that holds these spikes, for the program to read."""
        if self._path is not None and _stamp(self._path) == self._stamp:
            return self._path
        if self._loaded is None:
            raise SpikefieldError(f"{self._path} was replaced or removed before its spikes were loaded")
        return self._write_copy()

    def _write_copy(self) -> Path:
        self._scratch = self._scratch or Scratch()
        path = self._scratch.new_file("spikes")
        write_table(self.table, path)
        self._path, self._stamp = path, _stamp(path)
        return path


def _restored(header: Header, recording: Recording, files: dict[str, bytes]) -> Spikes:
    """Unpickle spikes. Their file is written when it is needed, and then lies beside the others."""
    return Spikes(header, recording, Scratch(files) if files else None)


def _stamp(path: Path | None) -> tuple[int, int, int] | None:
    """Return what changes when a file does."""
    if path is None or not path.exists():
        return None
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns
