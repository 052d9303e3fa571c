"""The numbers that a warning puts in doubt are marked. The JSON is written here, so that it holds each case."""

import pickle
import re

import pytest

import spikefield as sf
from spikefield._program import Output

LEGEND = "? marks a number that a warning of the theory puts in doubt."
WARNINGS = [
    {"kind": "closure", "population": "I", "text": "Too regular.", "statistics": ["tau_c_ms", "mean_cv", "unknown"]},
    {"kind": "synchrony", "population": None, "text": "A rhythm.", "statistics": ["rate_sd_hz"]},
]
WITHOUT_STATISTICS = [{key: value for key, value in w.items() if key != "statistics"} for w in WARNINGS]


def prediction(warnings, **more):
    populations = [
        {"name": "E", "rate_hz": 1.5, "rate_sd_hz": 0, "tau_c_ms": 20.5, "mean_cv": None},
        {"name": "I", "rate_hz": 2.5, "rate_sd_hz": 0.75, "tau_c_ms": 30.5, "mean_cv": None},
    ]
    head = {"status": "converged", "reason": "", "closure": "hertz", "notes": []}
    return head | {"warnings": warnings, "populations": populations} | more


def comparison(warnings):
    theory, measured = prediction(warnings), {"simulation": 7.5, "stderr": 0.5, "verdict": "differs"}
    checks = [
        {"population": row["name"], "statistic": key, "theory": row[key]} | measured
        for row in theory["populations"]
        for key in list(row)[1:]
    ]
    return {"summary": "All differ.", "notes": [], "checks": checks, "prediction": theory}


def marks(result):
    """Return the marked cells, which print and a notebook must agree on, each with one legend if there are any."""
    text, page = str(result), result._repr_html_()
    cells = re.findall(r"(\S+)\?", text)
    assert re.findall(r"<td>([^<]+)\?</td>", page) == cells
    assert text.splitlines().count(LEGEND) == page.count(LEGEND) == bool(cells)
    return cells


def test_a_number_is_marked_for_the_warnings_population_or_for_all():
    result = sf.Comparison(comparison(WARNINGS))
    for shown in (result, result.checks, result.prediction, result.prediction.populations):
        assert marks(shown) == marks(pickle.loads(pickle.dumps(shown))) == ["0", "0.75", "30.5"]
    assert marks(result.checks.where(statistic="tau_c_ms")) == ["30.5"]
    assert marks(result.checks.where(statistic="rate_hz")) == []
    assert marks(result.prediction.populations[:1]) == ["0"]


def test_marks_leave_the_numbers_alone():
    result = sf.Prediction(prediction(WARNINGS))
    assert marks(result)
    assert type(result.populations["I"].tau_c_ms) is float
    assert result.to_dict() == prediction(WARNINGS)
    assert result.to_pandas().tau_c_ms.tolist() == [20.5, 30.5]


def test_a_json_without_these_keys_has_no_marks():
    for result in (sf.Comparison(comparison(WITHOUT_STATISTICS)), sf.Prediction(prediction(WITHOUT_STATISTICS))):
        assert marks(result) == []
    assert str(sf.Prediction(prediction(WITHOUT_STATISTICS))) == str(sf.Prediction(prediction([], oscillation=None)))


def test_an_oscillation_is_shown():
    result = sf.Prediction(prediction([], oscillation={"frequency_hz": 176.2, "depth": 0.8}))
    assert result.oscillation.frequency_hz == 176.2
    assert "Oscillation: 176.2 Hz, with a depth of 0.8" in str(result)


@pytest.mark.parametrize("warnings", [WARNINGS, WITHOUT_STATISTICS])
@pytest.mark.parametrize(("call", "printed"), [(sf.predict, prediction), (sf.validate, comparison)])
def test_a_warning_carries_its_statistics(call, printed, warnings, monkeypatch):
    monkeypatch.setattr("spikefield._call.run", lambda *_: Output(printed(warnings), [], [], None))
    with pytest.warns(sf.TheoryWarning) as caught:
        call("glm-exp")
    want = [warning.get("statistics", []) for warning in warnings]
    assert [w.message.statistics for w in caught] == want
    assert [pickle.loads(pickle.dumps(w.message)).statistics for w in caught] == want


def test_a_sweep_marks_the_keys_of_its_last_column():
    text = b"rate_hz,tau_c_ms,predicted_tau_c_ms,doubted\n1.5,20.5,21.5,\n2.5,30.5,31.5,tau_c_ms;x\n"
    assert marks(sf.Table._from_text(text)) == ["30.5", "31.5"]
