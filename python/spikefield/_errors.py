"""The package's exceptions and warnings."""

import importlib
import inspect
import warnings
from collections.abc import Mapping, Sequence
from typing import Any


class SpikefieldError(Exception):
    """A call failed. The text is the program's message."""


class InputError(SpikefieldError, ValueError):
    """A model, a keyword or the spikes are at fault, or the network is too large (exit status 2)."""


class MissingPackageError(SpikefieldError, ImportError):
    """An optional package is needed and not installed."""


class SpikefieldWarning(UserWarning):
    """The base of our warnings."""


class TheoryWarning(SpikefieldWarning):
    """An assumption of the theory fails for this model, or the theory has no solution.

    `statistics` lists the keys whose numbers a failed assumption puts in doubt, such as "tau_c_ms".
    A warning that stands for many populations maps each of them to its own keys in `populations`.
    """

    def __init__(
        self,
        text: str,
        kind: str = "",
        population: str | None = None,
        statistics: Sequence[str] = (),
        populations: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        super().__init__(text)
        self.kind = kind
        self.population = population
        self.statistics = list(statistics)
        self.populations = populations


class NoteWarning(SpikefieldWarning):
    """Something about the model or the spikes had to be inferred, or looks wrong."""


def warn(warning: SpikefieldWarning) -> None:
    """Issue a warning at the line that called this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def optional(module: str, purpose: str) -> Any:
    """Import an optional package, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        if error.name != package:
            raise
        raise MissingPackageError(f"{purpose} needs the package {package}: pip install {package}") from None
