"""The results of predict, analyze, compare, validate and sweep. docs/commands.md describes their keys."""

from __future__ import annotations

import base64
import functools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pyarrow as pa

from . import _plots
from ._display import Row, frame, html_table, paragraph, text_table, with_errors
from ._errors import InputError, SpikefieldError
from ._records import Record, Rows, Table, Tabular
from ._spikes import Spikes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Verdict = Literal["agrees", "differs", "inconclusive"]


def _tables_in(files: Mapping[str, bytes]) -> dict[str, Table]:
    return {Path(name).stem: Table._from_text(text) for name, text in files.items() if name.endswith(".csv")}


class Result(Record, Tabular):
    """What a command printed, and the tables that it wrote. As a data frame it is its main table."""

    def __init__(self, data: Mapping[str, Any], files: Mapping[str, bytes] | None = None) -> None:
        super().__init__(data)
        self._files = files or {}

    def __getitem__(self, key: str) -> Any:
        value = super().__getitem__(key)
        if isinstance(value, Result):  # the prediction and the statistics of a comparison share its curves
            value._files = {name: text for name, text in self._files.items() if name.endswith(".csv")}
        elif isinstance(value, Rows) and key in ("populations", "checks"):
            value._warnings = self._data.get("prediction", self._data).get("warnings", ())
        return value

    @functools.cached_property
    def _tables(self) -> dict[str, Table]:
        return _tables_in(self._files)

    def _with_response(self) -> dict[str, Table]:
        """Return all tables, with those that are computed only when they are asked for."""
        return self._tables

    def _holding(self, names: Sequence[str]) -> dict[str, Table]:
        """Return the tables, and compute no more of them than these names need. No names stand for all."""
        return self._tables if names and set(names) <= set(self._tables) else self._with_response()

    @property
    def curves(self) -> dict[str, Table]:
        """Each CSV table that `-o DIR` writes, by its name: `spectrum`, `transfer`, `response` and so on."""
        return self._with_response()

    @property
    def report(self) -> str | None:
        """The text of report.html, if the command writes one. A notebook shows it."""
        return self._files["report.html"].decode() if "report.html" in self._files else None

    def curve(self, name: str, population: str) -> Table:
        """Return one population's part of one of `curves`."""
        if name not in (tables := self._holding([name])):
            raise InputError(f"there is no curve {name}; the curves are {', '.join(tables) or 'none'}")
        rows = tables[name].where(population=population)
        if len(rows) == 0:
            raise InputError(f"there is no {name} for a population {population}")
        return rows

    def plot(self, *names: str, populations: Sequence[str] | None = None, ax: Any = None) -> Figure:
        """Draw the named curves, or all: the theory as a line, over the measurement and its 95% band.

        Under a stimulus, the default is the response. Without `populations`, the first eight are drawn.
        `ax` is one of Matplotlib's axes for one curve of all populations, or an array with one for each panel.
        """
        return _plots.curves(self._holding(names), names, populations, ax)

    def _remarks(self) -> list[str]:
        """Return the sentences that stand above the table."""
        raise NotImplementedError

    def _rows(self) -> list[Row]:
        """Return the main table as it is shown."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join([*self._remarks(), "", text_table(self._rows(), width=100)])

    def _repr_html_(self) -> str:
        if self.report is not None:  # one line stands outside the frame too, for viewers that remove frames
            return paragraph(self._remarks()[0]) + frame(self.report)
        return "".join(map(paragraph, self._remarks())) + html_table(self._rows())


class PredictedPopulation(Record):
    """The theory's numbers for one population. Each of the program's statistics is an attribute, such as `rate_hz`."""

    name: str
    tau_c_source: Literal["correlation", "trough"] | None


class Caveat(Record):
    """A warning of the theory. `statistics` are the keys in doubt.

    `population` is None for the whole network, and for a warning that stands for many populations. `populations` then
    maps each of those to its own keys.
    """

    kind: str
    population: str | None
    text: str


class Stability(Record):
    state: Literal["stable", "marginal", "unstable"]
    frequency_hz: float | None
    growth_per_s: float | None


class Oscillation(Record):
    """A sustained rhythm. `depth` is the SD in time of a population's rate, over its mean."""

    frequency_hz: float
    depth: float


class StationaryState(Record):
    """One state of the network, with a rate for each population. `rough` rates may be off by 20% or more."""

    stable: bool | None
    rates_hz: list[float]
    rough: bool


class Prediction(Result):
    """The mean-field theory of a model."""

    status: Literal["converged", "diverged", "not-converged", "not-applicable"]
    reason: str
    closure: str
    populations: Rows[PredictedPopulation]
    warnings: Rows[Caveat]
    stability: Stability | None
    states: Rows[StationaryState]
    state: int
    oscillation: Oscillation | None
    inhibition_stabilized: bool | None
    paradoxical: list[str]
    stimulus: bool

    _respond: Callable[[], Mapping[str, bytes]] | None = None  # returns the files of the response to a stimulus

    def _with_response(self) -> dict[str, Table]:
        if self._respond is not None:
            self._tables = self._tables | _tables_in(self._respond())
            self._respond = None
        return self._tables

    def to_arrow(self) -> pa.Table:
        return self.populations.to_arrow()

    def _remarks(self) -> list[str]:
        reason = f": {self.reason}" if self.reason else ""
        remarks = [f"Prediction: {self.status} ({self.closure}){reason}", *self._data["notes"]]
        if rhythm := self._data.get("oscillation"):
            remarks.append("Oscillation: {frequency_hz:.4g} Hz, with a depth of {depth:.2g}".format_map(rhythm))
        if names := self._data.get("paradoxical"):
            listed = ", ".join(names[:8]) + (f" and {len(names) - 8} more" if names[8:] else "")
            remarks.append(f"The network is inhibition-stabilized: driving {listed} lowers its rate.")
        return remarks

    def _rows(self) -> list[Row]:
        return self.populations._shown()


class MeasuredPopulation(Record):
    """What was measured in one population. Each of the program's statistics is an attribute, such as `rate_hz`."""

    name: str
    size: int
    recorded: int
    silent: int
    spikes: int
    tau_c_source: Literal["correlation", "trough"] | None
    oscillation: Oscillation | None
    notes: list[str]


class Statistics(Result):
    """The statistics of spike trains, with their errors."""

    duration_s: float
    networks: int
    populations: Rows[MeasuredPopulation]

    def to_arrow(self) -> pa.Table:
        return self.populations.to_arrow()

    def _remarks(self) -> list[str]:
        notes = [f"{p.name}: {note}" for p in self.populations for note in p.notes]
        return [f"Statistics of {self.duration_s:g} s", *notes]

    def _rows(self) -> list[Row]:
        # An object is not shown, and the numbers of this one have columns of their own.
        return [{**with_errors(row), "oscillation": {}} for row in self._data["populations"]]


class Check(Record):
    population: str
    statistic: str
    theory: float | None
    simulation: float | None
    stderr: float | None
    difference: float | None
    tolerance: float | None
    verdict: Verdict
    note: str


class Comparison(Result):
    """Verdicts on where spikes and theory agree."""

    summary: str
    checks: Rows[Check]
    prediction: Prediction
    statistics: Statistics
    response: Record | None
    notes: list[str]

    def check(self, statistic: str, population: str) -> Check:
        """Return one of `checks`, as in `check("rate_hz", "E")`."""
        for check in self.checks.where(statistic=statistic, population=population):
            return check
        known = ", ".join(f"{check.statistic} of {check.population}" for check in self.checks)
        raise InputError(f"there is no check {statistic} of {population}; there are {known}")

    def to_arrow(self) -> pa.Table:
        return self.checks.to_arrow()

    def _remarks(self) -> list[str]:
        in_time = self._data.get("response")
        caveats = [w["text"] for w in in_time["warnings"]] if in_time else self._data["prediction"]["notes"]
        return list(dict.fromkeys([self.summary, *caveats, *self.notes]))

    def _rows(self) -> list[Row]:
        keys = ("population", "statistic", "theory", "simulation", "stderr", "verdict")
        return [{key: check[key] for key in keys} for check in self.checks._shown()]


class DiffersError(SpikefieldError):
    """With `strict=True`, a check differs (exit status 3). `result` holds all checks."""

    result: Comparison


class Validation(Comparison):
    """A comparison over several simulated networks. `spikes` are those of the first."""

    realizations: Rows[Record]
    explanation: Record | None
    spikes: Spikes


class Sweep(Record, Tabular):
    """The theory over a grid of parameters. docs/datasets.md describes the columns of `table`."""

    points: int
    statuses: Record

    def __init__(self, data: Mapping[str, Any]) -> None:
        super().__init__(data)
        self._table = Table._from_file(Path(data["file"])) if "file" in data else None
        plot = Path(data.get("plot") or "")
        self._png = plot.read_bytes() if plot.suffix.lower() == ".png" else None

    @property
    def table(self) -> Table:
        """A row for each point and population."""
        if self._table is None:
            raise SpikefieldError("the sweep has no table yet: call it again with merge=True when all shards are done")
        return self._table

    def to_arrow(self) -> pa.Table:
        return self.table.to_arrow()

    def plot(self, *columns: str, populations: Sequence[str] | None = None, ax: Any = None) -> Figure:
        """Draw columns of the table, by default the rate and τ_c: lines over one parameter, or maps over two.

        `ax` is one of Matplotlib's axes, or an array with one for each panel. One alone gets the rate by default.
        """
        usual = ("rate_hz",) if _plots.is_one(ax) else ("rate_hz", "tau_c_ms")
        return _plots.sweep(self.table, columns or usual, populations, ax)

    def __repr__(self) -> str:
        return super().__repr__() if self._table is None else repr(self._table)

    def _repr_html_(self) -> str:
        if self._table is None:
            return paragraph(repr(self))
        source = "data:image/png;base64," + base64.b64encode(self._png or b"").decode()
        image = f'<img alt="The sweep" style="max-width: min(100%, 50rem)" src="{source}">' if self._png else ""
        return image + self._table._repr_html_()
