"""Draws results with Matplotlib."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import InputError, optional
from ._records import Table
from ._spikefile import Recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_POPULATIONS = 8  # unless the caller names them
_PANEL_INCHES = (3.3, 2.5)
_MEASURED, _THEORY = "#0072b2", "#1b1b1b"
# The labels and scales of the curves. Those in time are drawn by default, or else the stationary ones.
_IN_TIME: dict[str, dict[str, str]] = {
    "response": {"xlabel": "time (s)", "ylabel": "rate (Hz)"},
    "fano": {"xlabel": "time (s)", "ylabel": "Fano factor"},
}
_TRANSFER = {"xlabel": "frequency (Hz)", "ylabel": "gain (Hz/mV)", "xscale": "log"}
_CURVES: dict[str, dict[str, str]] = {
    "rate_distribution": {"xlabel": "rate (Hz)", "ylabel": "density (1/Hz)"},
    "isi_density": {"xlabel": "interval (s)", "ylabel": "density (1/s)", "xscale": "log"},
    "autocorrelation": {"xlabel": "lag (s)", "ylabel": "autocorrelation (Hz²)", "xscale": "log"},
    "spectrum": {"xlabel": "frequency (Hz)", "ylabel": "spectrum / rate", "xscale": "log"},
    "population_spectrum": {
        "xlabel": "frequency (Hz)",
        "ylabel": "population\nspectrum / rate",
        "xscale": "log",
        "yscale": "log",
    },
}


def is_one(ax: Any) -> bool:
    """Return whether the caller has given a single one of Matplotlib's axes."""
    return ax is not None and np.size(ax) == 1


def _panels(rows: int, columns: int, ax: Any, inches: tuple[float, float] = _PANEL_INCHES) -> tuple[Figure, Any]:
    """Return a figure and a grid of axes: the caller's, or else new ones."""
    pyplot = optional("matplotlib.pyplot", "plot")
    if ax is None:
        size = (inches[0] * columns, inches[1] * rows)
        figure, axes = pyplot.subplots(rows, columns, figsize=size, squeeze=False, layout="constrained")
        return figure, axes
    axes = np.array(ax, dtype=object)
    if axes.size != rows * columns or not all(isinstance(each, pyplot.Axes) for each in axes.flat):
        raise InputError(f"this plot has {rows} by {columns} panels, so ax must be that many of Matplotlib's axes")
    return axes.flat[0].figure, axes.reshape(rows, columns)


def _literal(name: str) -> str:
    """Keep Matplotlib from reading a name as mathematics."""
    return name.replace("$", r"\$")


def _choose(tables: Sequence[Table], populations: Sequence[str] | None) -> list[str]:
    known = list(dict.fromkeys(name for table in tables for name in table["population"]))
    chosen = [populations] if isinstance(populations, str) else list(populations or known[:MOST_POPULATIONS])
    if unknown := [name for name in chosen if name not in known]:
        raise InputError(f"there is no population {unknown[0]}; there are {', '.join(known)}")
    return chosen


def curves(tables: Mapping[str, Table], names: Sequence[str], populations: Sequence[str] | None, ax: Any) -> Figure:
    """Draw a panel for each population and curve. In a single one of the caller's, the populations get colours."""
    tables = {name: table for name, table in tables.items() if len(table) and "population" in table.columns}
    usual = [name for name in (_IN_TIME if "response" in tables else _CURVES) if name in tables]
    names = names or (usual[:1] if is_one(ax) else usual)
    if not names or not set(names) <= set(tables):
        raise InputError(f"the curves that can be drawn are: {', '.join(tables) or 'none'}")
    populations = _choose([tables[name] for name in names], populations)
    together = is_one(ax) and len(populations) > 1
    figure, axes = _panels(1 if together else len(populations), len(names), ax)
    for i, population in enumerate(populations):
        label = _literal(population)
        for panel, name in zip(axes[0 if together else i], names, strict=True):
            table = tables[name].where(population=population)
            styles = _CURVES | _IN_TIME | {"transfer": _TRANSFER}
            panel.set(title="" if together else label, **styles.get(name, {"xlabel": table.columns[1], "ylabel": name}))
            if name == "transfer":
                _gains(panel, table, f"{label}, " if together else "")
            else:
                _curve(panel, table, *((f"{label}, ", f"C{i}") if together else ("", None)))
    _legend(figure, axes, ax)
    return figure


def _legend(figure: Figure, axes: Any, ax: Any) -> None:
    """Put one legend above all panels, or into the first of the caller's."""
    lines = {label: line for one in axes.flat for line, label in zip(*one.get_legend_handles_labels(), strict=True)}
    if ax is None:
        figure.legend(list(lines.values()), list(lines), loc="outside upper center", ncols=4, frameon=False)
    else:
        axes.flat[0].legend(list(lines.values()), list(lines), frameon=False, fontsize="small")


def _curve(ax: Any, table: Table, prefix: str, color: str | None) -> None:
    """Draw the first columns named measured_…, low_…, high_… and theory_… against the one after the population."""
    x = table[table.columns[1]]
    shown = x > 0 if ax.get_xscale() == "log" else np.isfinite(x)
    y = {name.partition("_")[0]: table[name][shown] for name in reversed(table.columns[2:])}
    if "measured" in y:
        style = {"color": color or _MEASURED, "alpha": 0.5 if color else 1}
        ax.plot(x[shown], y["measured"], linewidth=1, label=prefix + "spikes, with the 95% band", **style)
    if "theory" in y and np.isfinite(y["theory"]).any():
        ax.plot(x[shown], y["theory"], color=color or _THEORY, linewidth=1.3, label=prefix + "theory")
    if "low" in y and "high" in y:
        if ax.get_yscale() == "log":  # a band that reaches zero must not set the scale
            ax.set_ylim(ax.get_ylim())
        ax.fill_between(x[shown], y["low"], y["high"], color=color or _MEASURED, alpha=0.2, linewidth=0)


def _gains(ax: Any, table: Table, prefix: str) -> None:
    """Draw one population's gain, with a line for each that is driven."""
    for driven in dict.fromkeys(table["driven"]):
        rows = table.where(driven=driven)
        ax.plot(rows["frequency_hz"][1:], rows["gain_hz_per_mv"][1:], label=f"{prefix}input to {_literal(driven)}")


def raster(recording: Recording, most_neurons: int, seconds: float, ax: Any = None) -> Figure:
    header, recorded = recording.header, recording.header.recorded
    if most_neurons < 1 or not seconds > 0:
        raise InputError("neurons and seconds must be above zero")
    shown = recorded[np.linspace(0, len(recorded) - 1, min(len(recorded), most_neurons)).round().astype(int)]
    start, end = header.window_s[0], min(header.window_s[1], header.window_s[0] + seconds)
    count = np.searchsorted(recording.times_s, end, side="right")
    keep = np.isin(recording.neurons[:count], shown)
    times, neurons = recording.times_s[:count][keep], recording.neurons[:count][keep]
    figure, ((ax,),) = _panels(1, 1, ax, (8, 4))
    populations, middles, names = header.population_of(neurons), [], []
    for i, name in enumerate(header.populations):
        rows = np.flatnonzero(header.population_of(shown) == i)
        if len(rows):
            own = populations == i
            ax.plot(times[own], np.searchsorted(shown, neurons[own]), ".", ms=2, mew=0, rasterized=True)
            middles.append(rows.mean())
            names.append(_literal(name))
    ax.set(xlabel="time (s)", ylabel=f"{len(shown):,} of {header.size:,} neurons", xlim=(start, end))
    ax.set(ylim=(len(shown), -1), yticks=middles, yticklabels=names)
    return figure


def sweep(table: Table, columns: Sequence[str], populations: Sequence[str] | None, ax: Any) -> Figure:
    """Draw lines over one parameter, or maps over two. Further parameters are held at their first value."""
    described = table.columns[table.columns.index("point") + 1 : table.columns.index("population")]
    parameters = [name for name in described if not (name.endswith("_unit") and name[:-5] in described)]
    parameters = [name for name in parameters if len(set(table[name])) > 1] or parameters[:1]
    table = table.where(**{name: table[name][0] for name in parameters[2:]})
    if unknown := [name for name in columns if name not in table.columns]:
        raise InputError(f"there is no column {unknown[0]}; the columns are {', '.join(table.columns)}")
    labels = [f"{name} ({table[name + '_unit'][0]})" if name + "_unit" in described else name for name in parameters]
    populations = _choose([table], populations)
    figure, axes = _panels(1 if len(parameters) == 1 else len(populations), len(columns), ax, (4.2, 3.1))
    for i, population in enumerate(populations):
        rows = table.where(population=population)
        for j, column in enumerate(columns):
            if len(parameters) == 1:
                _line(axes[0, j], rows, parameters[0], column, _literal(population))
                axes[0, j].set(xlabel=labels[0], ylabel=column)
            else:
                figure.colorbar(_map(axes[i, j], rows, parameters, column), ax=axes[i, j], label=column)
                axes[i, j].set(xlabel=labels[0], ylabel=labels[1], title=_literal(population))
    if len(parameters) == 1:
        _legend(figure, axes, ax)
    return figure


def _line(ax: Any, rows: Table, parameter: str, column: str, label: str) -> None:
    order = np.argsort(rows[parameter])
    x = rows[parameter][order]
    (line,) = ax.plot(x, rows[column][order], ".-", label=label)
    if "stderr_" + column in rows.columns:
        measured, error = rows["measured_" + column][order], rows["stderr_" + column][order]
        ax.errorbar(x, measured, error, fmt="o", mfc="none", color=line.get_color(), label=label + ", simulated")


def _map(ax: Any, rows: Table, parameters: Sequence[str], column: str) -> Any:
    (x, x_index), (y, y_index) = (np.unique(rows[name], return_inverse=True) for name in parameters[:2])
    values = np.full((len(y), len(x)), np.nan)
    values[y_index, x_index] = rows[column]
    return ax.pcolormesh(x, y, values, shading="nearest")
