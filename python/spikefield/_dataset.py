"""A dataset as a sequence of examples."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, overload

import pyarrow as pa

from ._arrow import read_table
from ._errors import InputError
from ._inputs import read_own_file
from ._program import Scratch, run
from ._records import Table, Tabular
from ._spikes import Spikes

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
        file, rows = self._examples[index]
        spikes = read_own_file(self.folder / file)
        if spikes is None:
            raise InputError(f"{self.folder / file} is missing or damaged; see spikefield dataset --verify")
        spikes._model_folder, spikes._scratch = self._model_folder, self._scratch
        return spikes, Table(self.manifest.to_arrow().take(rows))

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
        return f"<Dataset: {len(self):,} simulations of {self.settings.get('model')} in {self.folder}>"

    def _repr_html_(self) -> str:
        return self.manifest._repr_html_()
