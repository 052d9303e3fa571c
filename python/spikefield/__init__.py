"""Simulate spiking networks, solve their mean-field theory, and see where the two agree.

    import spikefield as sf
    sf.predict("lif-balanced", set={"g": 5})
    sf.compare(nest_recorder, model="mine.toml")

Each function runs the command of its name, and takes the command's flags as keywords. docs/python.md is the manual.

A call does the work of its command with `-o`, since a result holds the curves. For eight populations, writing those
adds about a tenth to the time of `predict`. `read` loads a spike file into one copy of 13 bytes a spike. Objects reach
the program through files in the temporary folder (TMPDIR), which are deleted with the result that needs them, or
by the next call if Python was killed. Pickling copies them, so give a large dataset an `output`.
"""

from ._commands import analyze, compare, dataset, predict, read, simulate, sweep, validate
from ._dataset import Dataset
from ._errors import InputError, MissingPackageError, NoteWarning, SpikefieldError, SpikefieldWarning, TheoryWarning
from ._fit import Fit, fit
from ._from_nest import from_nest
from ._program import installed_version as _installed_version
from ._records import Record, Rows, Table
from ._results import Check, Comparison, DiffersError, Prediction, Statistics, Sweep, Validation
from ._spikes import Spikes
from ._to_nest import to_nest

__version__ = _installed_version()
__all__ = [
    "Check",
    "Comparison",
    "Dataset",
    "DiffersError",
    "Fit",
    "InputError",
    "MissingPackageError",
    "NoteWarning",
    "Prediction",
    "Record",
    "Rows",
    "SpikefieldError",
    "SpikefieldWarning",
    "Spikes",
    "Statistics",
    "Sweep",
    "Table",
    "TheoryWarning",
    "Validation",
    "analyze",
    "compare",
    "dataset",
    "fit",
    "from_nest",
    "predict",
    "read",
    "simulate",
    "sweep",
    "to_nest",
    "validate",
]
