"""Live simulations in NEST and Brian."""

import contextlib
import runpy

import brian2 as b2
import nest
import numpy as np
import pytest
from helpers import ROOT, assert_same, glm_model

import spikefield as sf

b2.prefs.codegen.target = "numpy"
pytestmark = pytest.mark.filterwarnings("error::spikefield.NoteWarning")


@pytest.fixture(autouse=True)
def _fresh_simulators(tmp_path):
    nest.ResetKernel()
    nest.data_path = str(tmp_path)  # an earlier test may have set it, and it outlasts the reset
    nest.verbosity = nest.VerbosityLevel.ERROR
    b2.start_scope()
    b2.seed(1)


def assert_agrees_and_differs(spikes, count, note=None):
    """The spikes are those of glm_model(), with `count` of them after the warm-up."""
    right = sf.compare(spikes, model=glm_model())
    assert sum(population.spikes for population in right.statistics.populations) == count
    assert [check.verdict for check in right.checks.where(statistic="rate_hz")] == ["agrees", "agrees"]
    assert not right.checks.where(verdict="differs")
    with pytest.warns(sf.NoteWarning, match=note) if note else contextlib.nullcontext():
        wrong = sf.compare(spikes, model=glm_model(), set={"g": 8})
    assert [check.verdict for check in wrong.checks.where(statistic="rate_hz")] == ["differs", "differs"]


def test_a_nest_network_agrees_with_its_model_and_no_other():
    recorder = nest.Create("spike_recorder")  # first, so that the neurons do not count from 1
    cell = {"tau_m": 20.0, "c_1": 0.0, "c_2": 20.0, "c_3": 0.1, "dead_time": 0.0, "with_reset": False}
    neurons = nest.Create("pp_psc_delta", 500, cell)
    for sources, indegree, weight in ((neurons[:400], 40, 0.5), (neurons[400:], 10, -3.0)):
        rule = {"rule": "fixed_indegree", "indegree": indegree, "allow_multapses": False}
        nest.Connect(sources, neurons, rule, {"weight": weight, "delay": 1.5})
    nest.Connect(neurons, recorder)
    nest.Simulate(5200)
    assert_agrees_and_differs(recorder, (recorder.events["times"] > 200.05).sum(), "J is -4 mV in the model, and -3")
    with pytest.warns(sf.NoteWarning):
        from_events = sf.read(recorder.events, model=glm_model(), first_neuron=2)
    assert_same(from_events, sf.read(recorder, model=glm_model()), rtol=1e-15)


def test_a_brian_network_agrees_with_its_model_and_no_other():
    rule = "rand() < 20*Hz * exp(0.1 * v/mV) * dt"
    neurons = b2.NeuronGroup(500, "dv/dt = -v / (20*ms) : volt", threshold=rule, method="exact")
    synapses = b2.Synapses(neurons, neurons, "w : volt", on_pre="v += w", delay=1.5 * b2.ms)
    synapses.connect(i="k for k in sample(400, size=40)")
    synapses.connect(i="k for k in sample(400, 500, size=10)")
    synapses.w = "0.5*mV - 3.5*mV * int(i >= 400)"
    monitor = b2.SpikeMonitor(neurons)
    b2.run(5.2 * b2.second)
    assert_agrees_and_differs(monitor, (monitor.t > 200.05 * b2.ms).sum())


def test_the_example_reaches_a_verdict_in_under_30_lines():
    example = ROOT / "python/examples/nest_verdict.py"
    assert len(example.read_text().splitlines()) < 30
    result = runpy.run_path(str(example))["result"]
    assert result.check("rate_hz", "E").verdict == "agrees"
    assert not result.checks.where(verdict="differs")


def two_populations(sizes=(4, 2)):
    populations = [{"name": name, "size": size, "neuron": "cell"} for name, size in zip("EI", sizes, strict=True)]
    return glm_model(population=populations, projection=[])


@pytest.fixture
def cells():
    """Six neurons in NEST with a device between them. The last one is silent."""
    first = nest.Create("iaf_psc_exp_ps", 4, {"I_e": [400.0, 410.0, 420.0, 430.0]})
    nest.Create("poisson_generator")
    return first + nest.Create("iaf_psc_exp_ps", 2, {"I_e": [440.0, 0.0]})


def record(neurons, **parameters):
    recorder = nest.Create("spike_recorder", params=parameters)
    nest.Connect(neurons, recorder)
    return recorder


def test_recorders_know_their_neurons_and_their_window(cells):
    everything, in_steps = record(cells), record(cells, time_in_steps=True)
    e, i, late = record(cells[:4]), record(cells[4:]), record(cells, origin=100.0, start=200.0, stop=500.0)
    nest.Simulate(1000)
    bare, model = sf.read(everything), two_populations()
    assert (bare.populations, bare.window_s, set(bare.neurons)) == ({"all": 6}, (0, 1), {0, 1, 2, 3, 4})
    assert bare.times_s.tolist() == sorted(everything.events["times"] / 1000)
    assert_same(sf.read(in_steps), bare, rtol=1e-12)
    assert sf.read(late).window_s == (0.3, 0.6)

    whole = sf.read(everything, model=model)
    assert (whole.populations, whole.window_s) == ({"E": 4, "I": 2}, (0.2, 1))
    for parts in ([e, i], e + i, {"I": i, "E": e}):
        assert_same(sf.read(parts, model=model), whole)
    assert sf.read(i, model=model).recorded.tolist() == [4, 5]
    assert sf.read(everything, model=model, warmup="0.5 s").window_s == (0.5, 1)
    assert sf.read(everything, model=model, window="0s:1s").window_s == (0, 1)
    with pytest.warns(sf.NoteWarning, match="left out"):
        assert sf.read(everything, model=model, duration="0.5 s").window_s == (0.2, 0.7)
    with pytest.warns(sf.NoteWarning, match="sample"):
        assert sf.read({"E": e, "I": i}, model=two_populations((5, 2))).recorded.tolist() == [0, 1, 2, 3, 5, 6]


def test_a_scattered_sample_is_too_long_for_a_command_line():
    neurons = nest.Create("iaf_psc_exp", 3000, {"I_e": 400.0})
    recorder = record(neurons[::2])
    nest.Simulate(50)
    spikes = sf.read(recorder)
    assert spikes.recorded.tolist() == spikes.neurons.tolist() == list(range(0, 3000, 2))


def test_a_recorder_that_was_emptied_is_noticed(cells):
    recorder = record(cells)
    nest.Simulate(1000)
    recorder.n_events = 0
    nest.Simulate(1000)
    with pytest.warns(sf.NoteWarning, match="rates are too low"):
        sf.read(recorder)


def test_nest_objects_that_would_mislead(cells):
    recorder, twice, to_screen = record(cells), record(cells[0]), record(cells[5], record_to="screen")
    meter, unconnected = nest.Create("voltmeter"), nest.Create("spike_recorder")
    nest.Connect(meter, cells)
    with pytest.raises(sf.InputError, match="not recorded yet"):
        sf.read(recorder)
    nest.Simulate(100)
    for spikes, model, message in [
        (cells, None, "records no spikes"),
        (meter, None, "records no spikes"),
        (to_screen, None, "keeps no spikes"),
        (unconnected, None, "no neuron was recorded"),
        ([recorder, twice], None, "recorded twice"),
        (recorder, two_populations(), "within the model's warm-up"),
        (recorder, two_populations((4, 4)), "network of 6 neurons"),
        ({"E": recorder}, two_populations(), "model's E has 4"),
        ({"X": twice, "E": recorder}, two_populations(), "no population X"),
    ]:
        with pytest.raises(sf.InputError, match=message):
            sf.read(spikes, model=model)


def test_monitors_know_their_neurons_and_their_window():
    rule = "abs(t - 100*ms - 400*ms * i) < dt/2 and i < 2 or i == 4 and abs(abs(t - 500*ms) - 200*ms) < dt/2"
    group = b2.NeuronGroup(6, "", threshold=rule, dt=10 * b2.ms)
    everything, e, i = (b2.SpikeMonitor(source) for source in (group, group[:4], group[4:]))
    counter = b2.SpikeMonitor(group, record=False)
    b2.Network(group, everything, e, i, counter).run(1 * b2.second)
    bare, model = sf.read(everything), two_populations()
    assert (bare.populations, bare.window_s, bare.neurons.tolist()) == ({"all": 6}, (0, 1), [0, 4, 1, 4])
    np.testing.assert_allclose(bare.times_s, [0.1, 0.3, 0.5, 0.7])
    assert_same(sf.read({"E": e, "I": i}, model=model), sf.read(everything, model=model))
    part = sf.read(i, model=model)
    assert (part.recorded.tolist(), part.neurons.tolist()) == ([4, 5], [4, 4])
    assert_same(sf.read(everything.spike_trains(), window="0s:1s"), bare)
    for arrays in (everything.it, everything.get_states(["t", "i"])):
        with pytest.warns(sf.NoteWarning, match="3 of the 6 neurons"):  # arrays do not say who was recorded
            assert_same(sf.read(arrays, window="0s:1s", populations=6), bare)
    for spikes, message in ((counter, "only counts"), ([e, i], "name the population")):
        with pytest.raises(sf.InputError, match=message):
            sf.read(spikes)
