"""The response to a stimulus, which a prediction computes only when it is asked for."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._call import Call
from ._errors import NoteWarning, warn
from ._model import ModelLike


class LaterResponse:
    """Repeats a call of predict with the response, for the model as it was then."""

    def __init__(self, model: ModelLike, keywords: Mapping[str, Any]) -> None:
        self._keywords, self._text = copy.deepcopy(dict(keywords)), None
        self._model: ModelLike = copy.deepcopy(model)
        if not isinstance(model, Mapping) and (path := Path(model).expanduser()).is_file():
            self._model, self._text = path.absolute(), path.read_bytes()

    def __call__(self) -> dict[str, bytes]:
        call = Call(self._keywords, self._model)
        if self._text is not None and not (
            (path := Path(str(self._model))).is_file() and path.read_bytes() == self._text
        ):
            call.model = str(call.scratch.path / path.name)
            Path(call.model).write_bytes(self._text)
        folder = call.destination("results")
        for note in call.run_quietly("predict", output=folder).notes:
            if note.startswith("There is no rate in time"):  # the first call has given all other warnings
                warn(NoteWarning(note))
        return {
            path.name: path.read_bytes() for path in (folder / "response.csv", folder / "fano.csv") if path.exists()
        }
