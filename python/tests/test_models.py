"""A dict is the model that the same text is."""

import re
from pathlib import Path

import brian2
import numpy as np
import pandas as pd
import pint
import pytest
import quantities
import tomllib
from helpers import assert_same, glm_model

import spikefield as sf
from spikefield._model import MOST_INLINE_ROWS

UNITS = {"brian": brian2, "pint": pint.UnitRegistry(), "quantities": quantities}


def model_text(model, **flags):
    return sf.simulate(model, duration="1 ms", warmup=0, **flags).model


@pytest.mark.parametrize("name", ["glm-erf-ou", "lif-gp", "cuba", "adex", "gif"])
def test_a_parsed_file_is_the_same_model(name, command):
    assert model_text(tomllib.loads(command("models", name)["text"])) == model_text(name)


@pytest.mark.parametrize("u", UNITS.values(), ids=UNITS)
def test_quantities_are_their_text(u):
    def model(tau, rate, slope, weight, capacitance, current):
        cell = {"kind": "glm", "nonlinearity": "exp", "tau_m": tau, "c1": rate, "c2": slope, "threshold": weight}
        lif = {"kind": "lif", "tau_m": tau, "tau_s": tau, "refractory": tau, "threshold": weight, "reset": 0}
        return {
            "parameters": {"C": capacitance, "I": current, "tau": tau, "J": weight, "c1": rate, "c2": slope},
            "neuron": {"a": cell, "b": lif | {"capacitance": "C"}},
            "population": [{"name": name, "size": np.int64(2), "neuron": name} for name in "ab"],
            "input": [{"to": "b", "kind": "constant", "mean": "I"}],
        }

    given = model(7.7 * u.ms, 0.03 * u.kHz, 0.1 / u.mV, 0.1 * u.mV, 250 * u.pF, 0.3 * u.nA)
    want = sf.simulate(model("7.7 ms", "30 Hz", "0.1 /mV", "0.1 mV", "250 pF", "300 pA"), duration="1 s")
    got = sf.simulate(given, duration=1000 * u.ms, set={"tau": 7.7 * u.ms})
    assert sf.predict(given) == sf.predict(tomllib.loads(want.model))
    assert_same(got, want)
    assert sf.read(got, window=[1500, 2000] * u.ms).window_s == (1.5, 2)
    with pytest.raises(sf.InputError, match="not in a unit of time"):
        sf.predict("glm-exp", set={"J": 1 * u.cm})
    with pytest.raises(sf.InputError, match="voltage"):
        sf.predict("glm-exp", set={"J": 1 * u.ms})


@pytest.mark.parametrize("u", UNITS.values(), ids=UNITS)
def test_matrices(u):
    matrix = {"from": ["E", "I"], "to": ["E", "I"], "indegree": np.array([[40, 10], [40, 10]]), "delay": 1.5 * u.ms}
    got = sf.predict(glm_model(projection=[matrix | {"weight": np.array([[0.5, -3], [0.5, -3]]) * u.mV}]))
    want = sf.predict(glm_model())
    assert got.to_pandas().rate_hz.tolist() == pytest.approx(want.to_pandas().rate_hz.tolist(), rel=1e-9)


@pytest.mark.parametrize("count", [3, MOST_INLINE_ROWS + 1])
def test_conductances_and_their_traces(count):
    ms, mV, nS = brian2.ms, brian2.mV, brian2.nS
    cell = {"kind": "lif", "tau_m": 20 * ms, "threshold": 20 * mV, "reset": 0, "initial": 25 * mV}
    cell |= {"refractory": 50 * ms, "capacitance": "200 pF", "adaptation": [{"tau": 9 * ms, "current": "30 pA"}]}
    cell["receptor"] = {"ampa": {"tau": 2 * ms, "rise": 2 * ms, "reversal": 60 * mV}}
    edges = {"edges": np.tile([0, 1], (count, 1)), "weight": np.full(count, 6 / count) * nS, "delay": 1 * ms}
    model = {
        "neuron": {"cell": cell},
        "population": [{"name": "A", "size": 2, "neuron": "cell"}],
        "projection": [{"from": "A", "to": "A"} | edges],
    }
    traces = sf.simulate(model, warmup=0, duration="10 ms", trace=[1]).traces.to_pandas()
    assert traces.conductance_ampa_nS.max() == pytest.approx(6, rel=1e-9)
    assert traces.adaptation_mV.to_numpy() == pytest.approx(3 * np.exp(-(traces.time_s - 1e-4) / 9e-3), rel=1e-9)


def with_edges(**keys):
    return glm_model(projection=[{"from": "E", "to": "I"} | keys])


@pytest.mark.parametrize("count", [50, MOST_INLINE_ROWS + 1])
def test_every_form_of_an_edge_list_is_the_file(count):
    random = np.random.default_rng(1)
    source, target = random.integers(400, size=count), random.integers(100, size=count)
    weight = -random.integers(1, 9, count) / 8
    frame = pd.DataFrame({"source": source, "target": target, "weight_mV": weight, "delay_ms": 2.0})
    frame.to_csv("edges.csv", index=False)
    want = sf.simulate(with_edges(edges=Path("edges.csv")), duration="0.5 s")
    for form in (
        {"edges": frame},
        {"edges": frame.to_records(index=False)},
        {"edges": {"source": source, "target": target, "weight": weight * brian2.mV}, "delay": 2 * brian2.ms},
        {"edges": np.column_stack([source, target]), "weight": weight * quantities.mV, "delay": "2 ms"},
    ):
        assert_same(sf.simulate(with_edges(**form), duration="0.5 s"), want)


def test_spikes_find_the_long_edge_list_of_their_model(command):
    pairs = np.random.default_rng(1).integers(100, size=(MOST_INLINE_ROWS + 1, 2))
    model = with_edges(edges=pairs, weight="-0.01 mV", delay="1 ms")
    spikes = sf.simulate(model, duration="1 s")
    want = sf.compare(spikes).to_dict()
    for folder in ("saved", "direct"):
        Path(folder).mkdir()
    spikes.save("saved/run.arrow")
    sf.simulate(model, duration="1 s", output="direct/run.arrow")
    assert command("compare", "saved/run.arrow") == command("compare", "direct/run.arrow") == want


def test_spikes_find_the_side_file_of_a_model_file():
    Path("elsewhere").mkdir()
    Path("elsewhere/edges.csv").write_text("source,target,weight_mV,delay_ms\n0,1,0.1,1\n")
    text = model_text(glm_model(projection=[]))
    Path("elsewhere/m.toml").write_text(text + '\n[[projection]]\nfrom = "E"\nto = "I"\nedges = "edges.csv"\n')
    assert sf.compare(sf.simulate("elsewhere/m.toml", duration="1 s"), output="out").statistics.duration_s == 1
    assert Path("out/report.html").exists()


@pytest.mark.parametrize("rows", [3, MOST_INLINE_ROWS + 1])
def test_a_spectrum_from_arrays(rows):
    def rate(spectrum):
        noise = {"to": "E", "kind": "gaussian", "noise": "spectrum", "spectrum": spectrum}
        return sf.predict(glm_model(projection=[], input=[noise])).populations["E"].rate_hz

    frequency, density = np.linspace(0, 1000, rows), np.linspace(0.5, 0, rows)
    want = rate([["0 Hz", "0.5 mV^2/Hz"], ["1 kHz", 0]])
    assert want > 21  # the rate without noise is 20 Hz
    assert rate({"frequency_Hz": frequency, "density_mV2_per_Hz": density}) == pytest.approx(want, rel=1e-4)
    with_units = {"frequency": frequency * brian2.Hz, "density": density * brian2.mV**2 / brian2.Hz}
    assert rate(with_units) == pytest.approx(want, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (with_edges(edges=np.array([[0, 1, 0.5, 1.5]])), "has no unit"),
        (with_edges(edges=np.array([[0, 1]]), weight="1 mV"), "needs one column delay"),
        (with_edges(edges={"source": [0, 1], "target": [0, 1, 2]}, weight="1 mV", delay="1 ms"), "differ in length"),
        (with_edges(edges=np.array([[0, 1]]), weight={"uniform": [0, "1 mV"]}, delay="1 ms"), "cannot be drawn"),
        (glm_model(run={"duration": object()}), r'^model\["run"\]\["duration"\]: <object'),
        (glm_model(run={"duration": float("nan")}), "duration"),
        (glm_model(run={"durration": "1 s"}), "did you mean"),
        (7, "a name, a path or a dict"),
    ],
)
def test_faults_are_named(model, message):
    with pytest.raises(sf.InputError, match=message):
        sf.predict(model)


CELL, (E, INHIBITORY) = glm_model()["neuron"]["cell"], glm_model()["population"]
LONG = np.zeros((MOST_INLINE_ROWS + 1, 2), int)
LONG[77, 1] = 900


@pytest.mark.parametrize(
    ("model", "start"),
    [
        (glm_model(neuron={"cell": CELL | {"tau_m": "2 mV"}}), 'model["neuron"]["cell"]["tau_m"]: 2 mV is a voltage'),
        (glm_model(neuron={"cell": CELL | {"tau_m": brian2.cm}}), 'model["neuron"]["cell"]["tau_m"]: cm is not'),
        (glm_model(neuron={"cell": CELL | {"C1": 0}}), 'model["neuron"]["cell"]["C1"]: already set as c1'),
        (glm_model(population=[E, INHIBITORY | {"size": -1}]), 'model["population"][1]["size"]: -1 is not'),
        (glm_model(population=[E, INHIBITORY | {"size": None}]), 'model["population"][1]: size: missing'),
        (glm_model(population=[E, INHIBITORY, 3]), 'model["population"][2]: '),
        (glm_model(neurons={}), 'model["neurons"]: unknown key'),
        (with_edges(indegree=3, weight={"normal": ["1 ms", 0]}, delay="1 ms"), 'model["projection"][0]["weight"]["n'),
        (with_edges(edges=LONG[:2]), 'model["projection"][0]["edges"]: the table needs one column weight'),
        (with_edges(edges=LONG[:-1], weight="1 mV", delay="1 ms"), 'model["projection"][0]["edges"]: target: '),
        (with_edges(edges=LONG, weight="1 mV", delay="1 ms"), 'model["projection"][0]["edges"], row 77: target: '),
        ({}, "the model: population: "),
    ],
)
def test_a_fault_names_its_key_and_no_file(model, start):
    for call in (sf.predict, lambda model: sf.read([[0.1], [0.2], [0.3]], model=model)):
        with pytest.raises(sf.InputError) as error:
            call(model)
        assert str(error.value).startswith(start)
        assert not re.search(r"\.toml|\.csv|line \d", str(error.value))


def test_a_note_names_its_key():
    with pytest.warns(sf.NoteWarning, match=r'^model\["projection"\]\[0\]\["delay"\]: delays under the step'):
        sf.predict(with_edges(indegree=3, weight="0.1 mV", delay={"normal": ["1 ms", "1 ms"]}))
