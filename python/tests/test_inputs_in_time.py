"""Modulated inputs and replayed spikes, against NEST and from Python's own objects."""

import nest
import numpy as np
import pyarrow.feather
import pytest

import spikefield as sf

CELL = {"kind": "lif", "tau_m": "10 ms", "tau_s": "2 ms", "threshold": "15 mV", "reset": 0, "refractory": "2 ms"}
NEST_CELL = {"tau_m": 10.0, "tau_syn_ex": 2.0, "V_th": 15.0, "V_reset": 0.0, "t_ref": 2.0, "E_L": 0.0, "V_m": 0.0}
PICOAMPERES = 250 / 2  # for a weight of 1 mV: C_m/τ_s


@pytest.fixture(autouse=True)
def _fresh_kernel():
    nest.ResetKernel()
    nest.verbosity = nest.VerbosityLevel.ERROR


def model(seconds, neuron, size, **more):
    populations = [{"name": name, "size": size[name], "neuron": name} for name in neuron]
    return {"run": {"warmup": 0, "duration": f"{seconds} s"}, "neuron": neuron, "population": populations, **more}


def nest_spikes(neurons, seconds):
    recorder = nest.Create("spike_recorder")
    nest.Connect(neurons, recorder)
    nest.Simulate(1000 * seconds)
    return recorder.events["times"] / 1000, recorder.events["senders"] - neurons[0].global_id


def assert_same_statistics(ours, theirs, size):
    """Compare the counts in ten phases of a 20 Hz cycle, and the spread of the neurons' counts, to 4.5 errors."""
    counts = []
    for times, neurons in (ours, theirs):
        phases = np.round(times * 1e4 - 0.499).astype(int) % 500 // 50  # of the step that holds the spike
        counts.append(np.bincount(10 * neurons.astype(int) + phases, minlength=10 * size).reshape(size, 10))
    a, b = counts
    assert a.mean(axis=0).max() > 3 * a.mean(axis=0).min() + 1
    assert np.all(np.abs(a.mean(axis=0) - b.mean(axis=0)) <= 4.5 * np.sqrt((a.var(axis=0) + b.var(axis=0)) / size))
    assert abs(np.log(a.sum(axis=1).var() / b.sum(axis=1).var())) <= 4.5 * np.sqrt(4 / size)


@pytest.mark.parametrize("timing", ["grid", "exact"])
def test_modulated_sources_match_nests_sinusoidal_generator(timing):
    # NEST's spikes reach the parrots one step late, so its sine is ahead by that: 0.72 degrees.
    sine = {"rate": 100.0, "amplitude": 130.0, "frequency": 20.0, "phase": 90.72}
    parrots = nest.Create("parrot_neuron", 1000)
    nest.Connect(nest.Create("sinusoidal_poisson_generator", sine), parrots, syn_spec={"delay": 0.1})
    source = {"kind": "poisson", "rate": "100 Hz", "modulation": {"sine": "20 Hz", "depth": 1.3, "phase": np.pi / 2}}
    ours = sf.simulate(model(0.5, {"X": source}, {"X": 1000}), timing=timing)
    assert_same_statistics((ours.times_s, ours.neurons), nest_spikes(parrots, 0.5), 1000)


def test_a_modulated_poisson_input_drives_neurons_as_nests_does():
    sine = {"rate": 7000.0, "amplitude": 3500.0, "frequency": 20.0, "phase": 0.72}
    neurons = nest.Create("iaf_psc_exp", 1000, NEST_CELL)
    synapse = {"weight": 0.2 * PICOAMPERES, "delay": 0.1}
    nest.Connect(nest.Create("sinusoidal_poisson_generator", sine), neurons, syn_spec=synapse)
    drive = {"to": "E", "kind": "poisson", "sources": 700, "rate": "10 Hz", "weight": "0.2 mV"}
    ours = sf.simulate(
        model(1, {"E": CELL}, {"E": 1000}, input=[drive | {"modulation": {"sine": "20 Hz", "depth": 0.5}}])
    )
    assert_same_statistics((ours.times_s, ours.neurons), nest_spikes(neurons, 1), 1000)


@pytest.mark.parametrize(("timing", "count"), [("grid", 1500), ("exact", 1500), ("grid", 12_000), ("exact", 12_000)])
def test_replayed_spikes_drive_a_neuron_to_nests_very_spikes(timing, count):
    random = np.random.default_rng(1)
    times, sources = np.sort(random.uniform(0.2, 900, count)), random.integers(1, 4, count)
    weights = np.array([0, 2.5, 1.5, -0.5]) * 1500 / count
    exact = timing == "exact"
    neuron = nest.Create("iaf_psc_exp_ps" if exact else "iaf_psc_exp", 1, NEST_CELL)
    for i in range(1, 4):
        given = {"spike_times": times[sources == i], "precise_times" if exact else "allow_offgrid_times": True}
        generator = nest.Create("spike_generator", given)
        nest.Connect(generator, neuron, syn_spec={"weight": weights[i] * PICOAMPERES, "delay": 1.5})
    want, _ = nest_spikes(neuron, 1)
    replay = {"kind": "replay", "spikes": {"neuron": sources, "time_ms": times}}
    edges = {"source": [0, 1, 2, 3], "target": [0] * 4, "weight_mV": weights, "delay_ms": [1.5] * 4}
    wired = model(1, {"E": CELL, "X": replay}, {"E": 1, "X": 4}, projection=[{"from": "X", "to": "E", "edges": edges}])
    ours = sf.simulate(wired, timing=timing)
    assert len(want) > 30
    np.testing.assert_allclose(ours.times_s[ours.neurons == 0], want, rtol=0, atol=1e-9)


def test_spikes_are_replayed_and_long_tables_travel_with_their_run(tmp_path):
    times = np.linspace(0, 1, 10_001)
    source = {"kind": "poisson", "rate": "300 Hz", "modulation": {"table": {"time_s": times, "factor": 2 * times}}}
    first = sf.simulate(model(1, {"A": source, "B": source}, {"A": 5, "B": 50}), output=tmp_path / "first.arrow")
    assert np.mean(first.times_s) == pytest.approx(2 / 3, abs=4.5 * np.sqrt(1 / 18 / 16_500))
    assert len(list(tmp_path.glob("table-*.csv"))) == 1
    for spikes in (first, tmp_path / "first.arrow"):
        again = sf.simulate(model(1, {"X": {"kind": "replay", "spikes": spikes, "population": "B"}}, {"X": 50}))
        np.testing.assert_array_equal(again.times_s, first.times_s[first.neurons >= 5])
        np.testing.assert_array_equal(again.neurons, first.neurons[first.neurons >= 5] - 5)


def test_the_stored_signal_is_the_one_that_drove_the_run(tmp_path):
    source = {"kind": "poisson", "rate": "10 Hz", "modulation": {"ou": "20 ms", "depth": 0.1}}
    shaken = model(0.2, {"X": source}, {"X": 20})
    stored = []
    for trial in (1, 2):
        run = sf.simulate(shaken, warmup="50 ms", trial=trial, signals=True, trace=[0])
        np.testing.assert_array_equal(run.signals["time_s"], run.traces["time_s"])
        np.testing.assert_allclose(run.traces["intensity_hz"], 10 + np.asarray(run.signals["signal_1"]), rtol=1e-12)
        stored.append(run.signals["signal_1"][0])
    assert stored[0] != stored[1]
    with pytest.raises(sf.InputError, match="no random signal"):
        sf.simulate("glm-exp", signals=True)
    data = sf.dataset(shaken, output=tmp_path / "set", trials=2, signals=True)
    data.verify()
    files = [pyarrow.feather.read_table(tmp_path / "set" / name) for name in data.manifest["signals_file"]]
    assert [file.num_rows for file in files] == [2000, 2000]
    assert files[0]["signal_1"] != files[1]["signal_1"]
