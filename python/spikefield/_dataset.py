"""A dataset as a sequence of examples."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, overload

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ._arrow import read_table
from ._errors import InputError
from ._inputs import read_own_file
from ._program import Scratch, run
from ._records import Table, Tabular
from ._spikes import Spikes
from ._truth import connections
from ._units import Floats, Quantity

NEWEST_FORMAT = 1


class Dataset(Sequence[tuple[Spikes, Table]], Tabular):
    """The folder that `dataset` made, as pairs of spikes and their true statistics. Spikes are read when taken.

    The statistics are the file's rows of the manifest, one for each population. A simulation that ran away has no
    spikes, so it is in `manifest` only.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().absolute()
        self._scratch: Scratch | None = None  # keeps a temporary folder alive
        self._model_folder = self.folder
        try:
            self.settings: dict[str, Any] = json.loads((self.folder / "dataset.json").read_bytes())
            if self.settings["format"] > NEWEST_FORMAT:
                raise ValueError(f"format version {self.settings['format']} needs a newer spikefield")
            self.manifest = Table(read_table(self.folder / "manifest.arrow"))
            files = self.manifest.to_arrow()["file"].to_pylist()
        except FileNotFoundError:
            raise InputError(f"{folder} is no finished dataset: it lacks dataset.json or manifest.arrow") from None
        except (pa.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"the dataset {folder} cannot be read: {error}") from error
        rows: dict[str, list[int]] = {}
        for row, file in enumerate(files):
            if file:
                rows.setdefault(file, []).append(row)
        self._examples = list(rows.items())

    @overload
    def __getitem__(self, index: int) -> tuple[Spikes, Table]: ...
    @overload
    def __getitem__(self, index: slice) -> Dataset: ...
    def __getitem__(self, index: int | slice) -> tuple[Spikes, Table] | Dataset:
        if isinstance(index, slice):
            part = object.__new__(Dataset)
            vars(part).update(vars(self), _examples=self._examples[index])
            return part
        if self.settings.get("no_spikes"):
            raise IndexError("this dataset was made without spikes: use its manifest and curve()")
        file, rows = self._examples[index]
        spikes = read_own_file(self.folder / file)
        if spikes is None:
            raise InputError(f"{self.folder / file} is missing or damaged; see spikefield dataset --verify")
        spikes._model_folder, spikes._scratch = self._model_folder, self._scratch
        return spikes, Table(self.manifest.to_arrow().take(rows))

    def neurons(self, index: int) -> Table:
        """Return the predicted and the measured labels of each recorded neuron of a simulation."""
        return Table(self._beside(index, "neurons", "make it again with this version"))

    def synapses(self, index: int) -> Table:
        """Return the synapses among the recorded neurons of a simulation."""
        return Table(self._beside(index, "synapses", "make it with synapses=True"))

    def connections(self, index: int, column: str = "weight_mV") -> Floats:
        """Return a column of `synapses` as a matrix [target, source] over the recorded neurons, with 0 for none."""
        return connections(self.synapses(index).to_arrow(), self.neurons(index)["neuron"], column)

    def binned(self, index: int, width: Quantity) -> NDArray[np.int32]:
        """Return `Spikes.binned` of all trials of a simulation's network, as trials × neurons × bins."""
        point, realization = self.manifest["point"], self.manifest["realization"]
        own = self._examples[index][1][0]
        same = (point == point[own]) & (realization == realization[own])
        trials = [i for i, (_, rows) in enumerate(self._examples) if same[rows[0]]]
        return np.concatenate([self[i][0].binned(width) for i in trials])

    def curve(self, name: str) -> tuple[Floats, Floats]:
        """Return a curve of a dataset without spikes: its edges or shares, and its values for each manifest row."""
        table, prefix = self.manifest.to_arrow(), "spikefield.dataset.points."
        points = {key.decode(): text for key, text in (table.schema.metadata or {}).items()}
        if prefix + name not in points:
            known = ", ".join(key.removeprefix(prefix) for key in points if key.startswith(prefix))
            raise InputError(f"there is no curve {name}; this dataset has {known or 'its spikes instead'}")
        values = np.concatenate([part.flatten().to_numpy(zero_copy_only=False) for part in table[name].chunks])
        return np.array(json.loads(points[prefix + name]), float), values.reshape(len(table), -1)

    def _beside(self, index: int, kind: str, remedy: str) -> pa.Table:
        if f"{kind}_file" not in self.manifest.columns:
            remedy = "it was made without spikes" if self.settings.get("no_spikes") else remedy
            raise InputError(f"this dataset has no table of {kind}: {remedy}")
        path = self.folder / self.manifest.to_arrow()[f"{kind}_file"][self._examples[index][1][0]].as_py()
        try:
            return read_table(path)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{path} is missing or damaged; see spikefield dataset --verify") from error

    def verify(self) -> None:
        """Check every file against its checksum, and raise an error if one is missing, changed or not listed."""
        run(["dataset", f"--verify={self.folder}"], progress=None)

    def to_arrow(self) -> pa.Table:
        return self.manifest.to_arrow()

    def __len__(self) -> int:
        return len(self._examples)

    def __getstate__(self) -> dict[str, Any]:
        """Name the temporary places from the temporary folder, which is copied and will lie elsewhere."""
        state: dict[str, Any] = vars(self) | {"_scratch": None}
        for key in ("folder", "_model_folder"):
            if self._scratch is not None and state[key].is_relative_to(self._scratch.path):
                state |= {key: state[key].relative_to(self._scratch.path), "_scratch": self._scratch}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._scratch is not None:  # joining leaves an absolute path as it is
            self.folder, self._model_folder = self._scratch.path / self.folder, self._scratch.path / self._model_folder

    def __repr__(self) -> str:
        kept = f" with spikes, and {len(self.manifest):,} rows," if self.settings.get("no_spikes") else ""
        return f"<Dataset: {len(self):,} simulations{kept} of {self.settings.get('model')} in {self.folder}>"

    def _repr_html_(self) -> str:
        return self.manifest._repr_html_()
