"""Plots, and what a notebook shows."""

import html.parser
import re

import numpy as np
import pytest
from helpers import glm_model
from IPython.core.formatters import DisplayFormatter
from matplotlib import pyplot

import spikefield as sf

ODD_NAME = "=<b>$x_$</b>"


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def elements(result):
    """Return the tags and attributes of what IPython shows."""
    found, parser = [], html.parser.HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(DisplayFormatter().format(result)[0]["text/html"])
    return found


def test_a_comparison_shows_as_its_report(busy):
    result = sf.compare(busy)
    (frame,) = (attributes for tag, attributes in elements(result) if tag == "iframe")
    assert "sandbox" in frame
    assert frame["srcdoc"].replace('<base href="about:srcdoc">', "") == result.report
    assert result.summary in repr(result)


def printed_cells(result):
    """Return the cells of the printed table by their row's first cell and their column, across its blocks."""
    cells = {}
    for block in repr(result).split("\n\n")[1:]:
        header, *rows = (re.split("  +", line) for line in block.splitlines())
        cells |= {(row[0], key): cell for row in rows for key, cell in zip(header, row, strict=True)}
    return cells


def test_a_statistic_that_python_has_never_seen_is_shown(busy):
    data = sf.compare(busy).to_dict()
    for row in data["prediction"]["populations"]:
        row["burst_ms"] = 12.5
    for row in data["statistics"]["populations"]:
        row |= {"burst_ms": 13.5, "burst_stderr_ms": 0.254, "burst_low_ms": 13, "burst_high_ms": 14}
    result = sf.Comparison(data)
    for part, number, cell in ((result.prediction, 12.5, "12.5"), (result.statistics, 13.5, "13.5 ± 0.25")):
        assert part.populations["I"].burst_ms == part.to_pandas().burst_ms[1] == number
        assert {key: text for (name, key), text in printed_cells(part).items() if name == "I" and "burst" in key} == {
            "burst_ms": cell
        }
        assert f"<td>{cell}</td>" in part._repr_html_()
        assert max(map(len, repr(part).partition("\n\n")[2].splitlines())) <= 100


def test_a_name_stays_text_everywhere():
    model = glm_model(population=[{"name": ODD_NAME, "size": 50, "neuron": "cell"}], projection=[])
    spikes = sf.simulate(model)
    comparison, scan = sf.compare(spikes), sf.sweep(model, {"c1": "10Hz:20Hz:2"})
    shown = (comparison, comparison.prediction, comparison.statistics, comparison.checks, scan)
    for result in (*shown, comparison.curve("spectrum", ODD_NAME)):
        assert "b" not in [tag for tag, _ in elements(result)]
        assert ODD_NAME in repr(result)
    for figure in (spikes.plot(), comparison.plot("spectrum"), scan.plot()):
        figure.canvas.draw()  # as mathematics, the name would be a syntax error


def test_curves_are_drawn_from_the_tables(busy):
    result = sf.compare(busy)
    (ax,) = result.plot("autocorrelation", populations=["I"]).axes
    curve = result.curve("autocorrelation", "I")
    want = np.array([curve.measured_hz2, curve.theory_hz2])[:, curve.lag_s > 0]  # the axis is logarithmic
    assert np.array_equal([line.get_ydata() for line in ax.lines], want)
    for other in (result, sf.predict("glm-exp"), sf.analyze(busy)):
        assert all(len(ax.lines) for ax in other.plot().axes)
    with pytest.raises(sf.InputError, match="spectrum"):
        result.plot("spectra")


def test_the_parts_of_a_comparison_have_its_curves(busy):
    result = sf.compare(busy)
    assert np.array_equal(*(r.curves["spectrum"].theory_over_rate for r in (result, result.prediction)))


def test_the_raster_has_every_spike_that_it_claims(sparse):
    (ax,) = sparse.plot(seconds=1).axes
    assert sorted(np.concatenate([line.get_xdata() for line in ax.lines])) == list(
        sparse.times_s[sparse.times_s <= 1.5]
    )


def test_a_sweep_over_two_parameters_is_a_map():
    scan = sf.sweep("glm-exp", {"g": [6, 4, 5], "theta": ["0 mV", "5 mV"]})
    ax = scan.plot("rate_hz", populations=["E"]).axes[0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("g", "theta (mV)")
    assert ax.collections[0].get_array()[1, 2] == scan.table.where(g=6, theta=5, population="E").rate_hz[0]
