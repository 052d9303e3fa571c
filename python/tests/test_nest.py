"""Networks taken from NEST's kernel, and built there."""

import math
import runpy
import subprocess
import warnings
from pathlib import Path

import nest
import numpy as np
import pytest
import tomllib
from helpers import glm_model

import spikefield as sf
from spikefield import _nest_synapses
from spikefield._distributions import recognize
from spikefield._from_nest import Translation, resolve
from spikefield._nest_kernel import Kernel

pytestmark = pytest.mark.filterwarnings("error::spikefield.NoteWarning", "ignore::spikefield.TheoryWarning")
EXAMPLES = Path(nest.__file__).parent / "doc/examples/pynest"


@pytest.fixture(autouse=True)
def _fresh_kernel(tmp_path):
    nest.ResetKernel()
    nest.data_path = str(tmp_path)
    nest.verbosity = nest.VerbosityLevel.ERROR


@pytest.fixture
def sampled(monkeypatch):
    """Makes a small network count as a large one."""
    monkeypatch.setattr("spikefield._nest_kernel.READ_WHOLE", 0)
    monkeypatch.setattr("spikefield._nest_kernel.SAMPLED_SYNAPSES", 8000)


def record(neurons, **parameters):
    recorder = nest.Create("spike_recorder", params=parameters)
    nest.Connect(neurons, recorder)
    return recorder


def voltages_in_nest(neuron, time):
    meter = nest.Create("voltmeter", params={"interval": nest.resolution})
    nest.Connect(meter, neuron)
    nest.Simulate(time + 5)
    return meter.events["V_m"][: round(time / nest.resolution)] - neuron.get().get("E_L", 0)


def our_voltages(model, neuron, time):
    traces = sf.simulate(model, warmup=0, duration=f"{time} ms", trace=[neuron]).traces
    return np.asarray(traces["voltage_mV"])[np.asarray(traces["time_s"]) > 0]


TWO = {"tau_syn_ex": 1.5, "tau_syn_in": 4.0}
THREE = {"tau_syn": [1.5, 4.0, 9.0]}
REVERSALS = {"E_rev": [0.0, -85.0, -20.0]}
ADEX = {"t_ref": 1.0, "V_peak": -40.0}
GIF = {"q_stc": [30.0, -5.0], "tau_stc": [20.0, 80.0], "q_sfa": [4.0], "tau_sfa": [40.0], "V_T_star": -55.0}
GIF |= {"V_reset": -62.0, "Delta_V": 2.0, "lambda_0": 10.0, "g_L": 8.0}
MODELS = {
    **{f"iaf_psc_delta{form}": {"t_ref": 1.92} for form in ("", "_ps")},
    **{f"iaf_psc_{shape}": TWO for shape in ("exp", "exp_ps", "alpha", "alpha_ps")},
    "iaf_psc_exp_ps_lossless": {},  # it has one synaptic time
    **{f"iaf_psc_{shape}_multisynapse": THREE for shape in ("exp", "alpha")},
    **{f"iaf_cond_{shape}": TWO for shape in ("exp", "alpha")},
    "iaf_cond_beta": {"tau_rise_ex": 0.5, "tau_decay_ex": 2.0, "tau_rise_in": 4.0, "tau_decay_in": 1.0},
    "aeif_psc_delta": ADEX,
    **{f"aeif_{kind}_{shape}": ADEX | TWO for kind in ("psc", "cond") for shape in ("exp", "alpha")},
    "aeif_cond_alpha_multisynapse": ADEX | THREE | REVERSALS | {"Delta_T": 0.0},
    "aeif_cond_beta_multisynapse": ADEX | REVERSALS | {"tau_rise": [0.5, 1.0, 2.0], "tau_decay": THREE["tau_syn"]},
    **{f"gif_{kind}_exp": GIF | TWO for kind in ("psc", "cond")},
    "gif_psc_exp_multisynapse": GIF | THREE,
    "gif_cond_exp_multisynapse": GIF | THREE | REVERSALS,
    "pp_psc_delta": {"c_2": 5.0, "c_3": 0.2, "q_sfa": [3.0], "tau_sfa": [50.0], "with_reset": False, "dead_time": 3.0},
}


def drive(name, targets, make_source):
    """Give the targets spikes at each of their receptors."""
    weight = 1.0 if "delta" in name else 3.0 if "cond" in name else 80.0
    for i in range(3):
        synapse = {"weight": -weight if i == 1 else weight, "delay": 0.7 + i}
        if "multisynapse" in name:
            synapse |= {"receptor_type": i + 1} | ({"weight": weight} if "cond" in name else {})
        nest.Connect(make_source(i), targets, syn_spec=synapse)


@pytest.mark.parametrize("name", [name for name in MODELS if name.startswith(("iaf", "aeif"))])
def test_a_neuron_fires_as_in_nest_and_comes_back(name):
    neuron = nest.Create(name, params=MODELS[name] | {"I_e": 800.0 if "aeif" in name else 480.0})
    clock = "iaf_psc_exp_ps" if "_ps" in name[7:] else "iaf_psc_exp"
    drive(name, neuron, lambda i: nest.Create(clock, params={"I_e": 600.0 + 170 * i}))
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        model = sf.from_nest({"cell": neuron})
    assert len(notes) == (name == "iaf_psc_alpha_ps")  # which runs on the grid here
    recorder = record(neuron)
    nest.Simulate(200)
    theirs = recorder.events["times"]
    spikes = sf.simulate(model, warmup=0, duration="200 ms")
    ours = 1e3 * spikes.times_s[spikes.neurons == 0]
    assert len(theirs) >= 4
    # Where either side is not exact, each interval may be off by a step or two.
    exact = name.startswith("iaf_psc") and name != "iaf_psc_alpha_ps"
    np.testing.assert_allclose(
        ours[:4] if not exact else ours, theirs[:4] if not exact else theirs, atol=1e-9 if exact else 0.8
    )
    if name != "iaf_psc_alpha_ps":
        nest.ResetKernel()
        network = sf.to_nest(model, warmup=0)
        nest.Simulate(200)
        np.testing.assert_allclose(network.recorders["cell"].events["times"], theirs, atol=1e-6)


@pytest.mark.parametrize("name", MODELS)
def test_a_silent_neuron_has_nests_voltage(name):
    silent = {"c_2": 1e-9} if "pp_" in name else {"lambda_0": 1e-9} if "gif" in name else {}
    neuron = nest.Create(name, params=MODELS[name] | silent | {"I_e": 50.0})
    early = 0.1 * (name == "gif_psc_exp")  # it adds a spike before it advances the voltage
    # A jump at the very instant of a sample could lie on either side of it.
    between = name == "iaf_psc_delta_ps"
    trains = [
        {"spike_times": [3.0 + i + 0.03 * between, 11.0 + 5 * i + 0.03 * between], "precise_times": between}
        for i in range(3)
    ]
    drive(name, neuron, lambda i: nest.Create("spike_generator", params=trains[i]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore" if name == "iaf_psc_alpha_ps" else "error")
        model = sf.from_nest({"cell": neuron})
    for spike in (spike for kind in model["neuron"].values() for spike in kind.get("spikes", [])):
        spike[1] += f" - {early} ms"
    theirs = voltages_in_nest(neuron, 40)
    assert np.ptp(theirs) > 1
    np.testing.assert_allclose(our_voltages(model, 0, 40), theirs, atol=2e-3)


def assert_same_rate(counts, others):
    """The neurons are independent, so their scatter gives the error."""
    assert counts.mean() > 5
    assert abs(counts.mean() - others.mean()) < 4 * math.sqrt((counts.var() + others.var()) / len(counts))


def counts_of(recorder, neurons):
    return np.bincount(recorder.events["senders"].astype(int), minlength=neurons[-1].global_id + 1)[neurons.tolist()]


def assert_rate_survives(neurons, time=1000):
    """Our simulation of the kernel's unconnected neurons has NEST's rate, and so has that model in NEST."""
    model, recorder = sf.from_nest({"cell": neurons}), record(neurons)
    nest.Simulate(time)
    theirs, size = counts_of(recorder, neurons), len(neurons)
    assert_same_rate(
        np.bincount(sf.simulate(model, warmup=0, duration=f"{time} ms").neurons, minlength=size)[:size], theirs
    )
    return model, theirs


def assert_rate_comes_back(model, theirs, time=1000):
    nest.ResetKernel()
    network = sf.to_nest(model, seed=2, warmup=0)
    nest.Simulate(time)
    assert_same_rate(counts_of(network.recorders["cell"], network["cell"]), theirs)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *((name, {}) for name in MODELS if name.startswith(("gif", "pp"))),
        ("gif_psc_exp", {"t_ref": 0.0}),
        ("gif_cond_exp", {"t_ref": 0.0}),
        ("pp_psc_delta", {"with_reset": True, "dead_time": 0.0}),
    ],
)
def test_a_random_neuron_has_nests_rate(name, changes):
    neurons = nest.Create(name, 100, MODELS[name] | changes | {"I_e": 300.0 if "pp_" in name else 170.0})
    drive(name, neurons, lambda _: nest.Create("poisson_generator", params={"rate": 100.0}))
    assert_rate_comes_back(*assert_rate_survives(neurons))


@pytest.mark.parametrize(
    ("name", "dt", "port"),
    [("iaf_psc_delta", 0.1, 0), ("iaf_psc_exp", 0.1, 1), ("iaf_psc_delta", 1.0, 0), ("iaf_psc_alpha", 1.0, 0)],
)
def test_noise_gives_nests_rate(name, dt, port):
    neurons = nest.Create(name, 200)
    noise = nest.Create("noise_generator", params={"mean": 165.0, "std": 200 / math.sqrt(dt), "dt": dt})
    nest.Connect(noise, neurons, syn_spec={"receptor_type": port, "weight": 2.0})
    nest.Connect(nest.Create("poisson_generator", params={"rate": 100.0}), neurons, syn_spec={"weight": 0.1})
    if dt == 0.1:
        assert_rate_comes_back(*assert_rate_survives(neurons))
    else:
        with pytest.warns(sf.NoteWarning, match="holds each value for 1 ms"):
            assert_rate_survives(neurons)


def test_drawn_constants_give_nests_rate():
    drawn = {"V_th": nest.random.normal(-55.0, 3.0), "tau_m": nest.random.uniform(10.0, 20.0)}
    neurons = nest.Create("iaf_psc_exp", 400, drawn | {"I_e": nest.random.normal(400.0, 30.0)})
    model, theirs = assert_rate_survives(neurons, 300)
    assert model["neuron"]["cell"]["tau_m"] == {"uniform": ["10 ms", "20 ms"]}
    assert_rate_comes_back(model, theirs, 300)


CURRENTS = {
    "dc_generator": {"amplitude": 100.0, "origin": 2.0, "start": 3.0, "stop": 20.0},
    "ac_generator": {"amplitude": 100.0, "frequency": 50.0, "phase": 30.0, "start": 1.0},
    "step_current_generator": {
        "amplitude_times": [5.0, 15.0, 25.0],
        "amplitude_values": [80.0, -120.0, 20.0],
        "origin": 2.0,
    },
}


@pytest.mark.parametrize("name", CURRENTS)
def test_a_current_in_time_gives_nests_voltage(name):
    neuron = nest.Create("iaf_psc_exp")
    nest.Connect(nest.Create(name, params=CURRENTS[name]), neuron, syn_spec={"weight": 1.5, "delay": 2.0})
    model, theirs = sf.from_nest(), voltages_in_nest(neuron, 40)
    assert np.ptp(theirs) > 1
    tolerance = 0.06 if name == "ac_generator" else 1e-3  # NEST holds a sine's value through each step
    np.testing.assert_allclose(our_voltages(model, 0, 40), theirs, atol=tolerance)
    nest.ResetKernel()
    np.testing.assert_allclose(voltages_in_nest(sf.to_nest(model)["N"], 40), theirs, atol=1e-6)


RATES = {
    "poisson_generator": {"rate": 500.0, "start": 10.0, "stop": 30.0},
    "sinusoidal_poisson_generator": {"rate": 300.0, "amplitude": 400.0, "frequency": 40.0, "phase": 60.0, "start": 0.1},
    "inhomogeneous_poisson_generator": {"rate_times": [10.0, 20.0], "rate_values": [600.0, 100.0]},
}


@pytest.mark.parametrize("name", RATES)
def test_parrots_fire_at_nests_times(name):
    def histogram(times):
        return np.histogram(times, np.arange(0, 41, 2) + 0.05)[0]

    parrots = nest.Create("parrot_neuron", 1000)
    nest.Connect(nest.Create(name, params=RATES[name]), parrots, syn_spec={"delay": 3.0})
    model, recorder = sf.from_nest(), record(parrots)
    nest.Simulate(50)
    theirs = histogram(recorder.events["times"])
    nest.ResetKernel()
    network = sf.to_nest(model, warmup=0, seed=2)
    nest.Simulate(50)
    for times in (1e3 * sf.simulate(model, warmup=0, duration="50 ms").times_s, network.recorders["S"].events["times"]):
        # A generator may be a step early or late, which moves a twentieth of a bin.
        assert (abs(histogram(times) - theirs) <= 4 * np.sqrt(2 * theirs) + theirs.max() / 15).all()


def test_given_spikes_pass_through_parrots():
    parrots = nest.Create("parrot_neuron", 2)
    times = {"spike_times": [1.0, 4.0, 9.0], "spike_multiplicities": [1, 2, 1], "origin": 1.0, "stop": 5.0}
    nest.Connect(nest.Create("spike_generator", params=times), parrots[1], syn_spec={"delay": 2.0})
    nest.Connect(nest.Create("spike_generator", params={"spike_times": [3.0]}), parrots[0])
    model, recorder = sf.from_nest(), record(parrots)
    nest.Simulate(20)
    theirs = sorted(zip(recorder.events["times"].round(6), recorder.events["senders"] - 1, strict=True))
    ours = sf.simulate(model, warmup=0, duration="20 ms")
    assert sorted(zip((1e3 * ours.times_s).round(6), ours.neurons, strict=True)) == theirs
    nest.ResetKernel()
    recorder = sf.to_nest(model, warmup=0).recorders["S"]
    nest.Simulate(20)
    assert sorted(zip(recorder.events["times"].round(6), recorder.events["senders"] - 1, strict=True)) == theirs


def redrawn(parameter, low, high=math.inf):
    return nest.math.redraw(parameter, low, high)


WIRINGS = [
    ({"rule": "fixed_indegree", "indegree": 40}, {}, {"indegree": 40, "multapses": True}),
    ({"rule": "fixed_indegree", "indegree": 40, "allow_multapses": False}, {}, {"indegree": 40}),
    ({"rule": "pairwise_bernoulli", "p": 0.1, "allow_autapses": False}, {}, {"probability": 0.1, "autapses": False}),
    ({"rule": "fixed_total_number", "N": 23456}, {}, {"total": 23456}),
    (
        {"rule": "pairwise_bernoulli", "p": 0.1},
        lambda: {"weight": nest.random.normal(-20.0, 2.0), "delay": redrawn(nest.random.normal(1.5, 0.7), 0.1)},
        {
            "probability": 0.1,
            "weight": {"normal": ["-20 pA", "2 pA"]},
            "delay": {"normal": ["1.5 ms", "0.7 ms"], "min": "0.1 ms"},
        },
    ),
    (
        {"rule": "pairwise_bernoulli", "p": 0.1},
        lambda: {
            "weight": nest.random.lognormal(math.log(5) - math.log(2) / 2, math.log(2) ** 0.5),
            "delay": nest.random.uniform(1, 3),
        },
        {"probability": 0.1, "weight": {"lognormal": ["5 pA", "5 pA"]}, "delay": {"uniform": ["1 ms", "3 ms"]}},
    ),
]


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize(("rule", "synapse", "keys"), WIRINGS)
def test_a_rule_is_recognized(rule, synapse, keys, whole, request):
    if not whole:
        request.getfixturevalue("sampled")
    neurons = nest.Create("iaf_psc_exp", 400)
    nest.Connect(neurons, neurons, rule, synapse() if synapse else None)
    (projection,) = sf.from_nest({"A": neurons})["projection"]
    assert projection == {"from": "A", "to": "A", "weight": "1 pA", "delay": "1 ms"} | keys


def test_drawn_values_are_recognized_and_no_others():
    random = np.random.default_rng(1)
    for n in np.geomspace(20, 20_000, 30).astype(int):
        normal = random.normal(1, 1, n)
        for values in (normal, normal[normal > -0.5], np.exp(normal), random.uniform(2, 3, n)):
            assert len(values) < 20 or recognize(values), n
    for values in (np.maximum(normal, 0), np.append(normal, normal + 4), random.standard_t(2, n), np.round(normal)):
        assert recognize(values) is None


def unruly(kind, n=300):
    """Return the matrix of weights, by target and source, of a network that no rule draws."""
    random = np.random.default_rng(1)
    drawn, label = random.random((n, n)), random.permutation(n)
    distance = abs((label[:, None] - label + n // 2) % n - n // 2)
    return {
        "share more targets": lambda: drawn < np.where(label[:, None] % 5 == label % 5, 0.25, 0.06),
        "as in clusters or in space": lambda: drawn < 0.3 * (distance < n / 6),
        "reciprocal": lambda: np.triu(drawn < 0.1) | np.triu(drawn < 0.1).T,
        "outdegrees": lambda: drawn.argsort(axis=0) < 30,
        "indegrees": lambda: (drawn < 0.15) & (label[:, None] > 0),
        "depend on the source": lambda: (drawn < 0.1) * random.normal(5, 0.5, n),
        "both signs": lambda: (drawn < 0.1) * random.normal(0, 1, (n, n)),
    }[kind]().astype(float)


@pytest.mark.parametrize(
    "reason",
    [
        "share more targets",
        "as in clusters or in space",
        "reciprocal",
        "outdegrees",
        "indegrees",
        "depend on the source",
        "both signs",
    ],
)
def test_other_synapses_are_listed(reason):
    weights, neurons = unruly(reason), nest.Create("iaf_psc_exp", 300)
    targets, sources = np.nonzero(weights)
    nest.Connect(sources + 1, targets + 1, "one_to_one", {"weight": weights[targets, sources]})
    with pytest.warns(sf.NoteWarning, match=reason):
        model = sf.from_nest({"A": neurons})
    model.save("saved.toml")
    nest.ResetKernel()
    sf.to_nest("saved.toml")
    found, back = nest.GetConnections(target=nest.NodeCollection(list(range(1, 301)))).get(), np.zeros_like(weights)
    back[np.array(found["target"]) - 1, np.array(found["source"]) - 1] = found["weight"]
    np.testing.assert_allclose(back, weights, rtol=1e-12)


def test_one_synapse_feeds_two_receptors():
    receptors = {"a": {"tau": "2 ms"}, "b": {"tau": "20 ms"}}
    cell = {
        "kind": "lif",
        "tau_m": "20 ms",
        "threshold": "20 mV",
        "reset": 0,
        "refractory": "2 ms",
        "capacitance": "200 pF",
    }
    synapse = {"weight": "40 pA", "receptor": {"a": 0.75, "b": 0.25}}
    model = {
        "run": {"warmup": 0},
        "neuron": {"cell": cell | {"receptor": receptors}},
        "population": [{"name": "cell", "size": 100, "neuron": "cell"}],
        "projection": [{"from": "cell", "to": "cell", "indegree": 5, "delay": "1 ms"} | synapse],
    }
    sf.to_nest(model)
    (back,) = sf.from_nest()["projection"]
    assert (back["indegree"], back["weight"], back["receptor"]) == (5, "40 pA", {"r1": 0.75, "r2": 0.25})
    model["input"] = [{"to": "cell", "kind": "poisson", "rate": "700 Hz"} | synapse]
    model["projection"] = []
    assert_rate_comes_back(model, np.bincount(sf.simulate(model, duration="1 s").neurons))


def test_exact_timing_takes_precise_generators_and_delays():
    neurons = nest.Create("iaf_psc_delta_ps", 100)
    nest.Connect(nest.Create("poisson_generator_ps", params={"rate": 1400.0}), neurons)
    model, theirs = assert_rate_survives(neurons)
    assert model["run"]["timing"] == "exact"
    assert_rate_comes_back(model, theirs)
    model["projection"] = [{"from": "cell", "to": "cell", "indegree": 2, "weight": "1 mV", "delay": "1.234 ms"}]
    nest.ResetKernel()
    sf.to_nest(model)
    assert sf.from_nest()["projection"][0]["delay"] == "1.234 ms"


def test_a_trial_needs_a_new_seed_and_new_voltages():
    def trial(seed, redraw):
        nest.ResetKernel()
        neurons = nest.Create("iaf_psc_exp", 20, {"V_m": nest.random.uniform(-70, -60)})
        nest.Connect(neurons, neurons, {"rule": "fixed_indegree", "indegree": 3})
        nest.rng_seed = seed
        if redraw:
            neurons.V_m = nest.random.uniform(-70, -60)
        return nest.GetConnections().source, neurons.V_m

    assert trial(1, False) == trial(2, False)
    assert [a == b for a, b in zip(trial(1, True), trial(2, True), strict=True)] == [True, False]


def balanced(order="EI", sizes=(400, 100)):
    """Build glm_model() in NEST from one Create, and return the populations."""
    cell = {"tau_m": 20.0, "c_2": 20.0, "c_3": 0.1, "dead_time": 0.0, "with_reset": False}
    neurons, first = nest.Create("pp_psc_delta", sum(sizes), cell), sizes["EI".index(order[0])]
    populations = dict(zip(order, (neurons[:first], neurons[first:]), strict=True))
    for name, indegree, weight in (("E", 40, 0.5), ("I", 10, -3.0)):
        rule = {"rule": "fixed_indegree", "indegree": indegree, "allow_multapses": False}
        nest.Connect(populations[name], neurons, rule, {"weight": weight, "delay": 1.5})
    return populations


def sizes_of(model):
    return {population["name"]: population["size"] for population in model["population"]}


@pytest.mark.usefixtures("sampled")
def test_populations_come_from_signs_inputs_recorders_and_names():
    i, e = balanced("IE", (437, 163)).values()
    record(e[:50])
    assert sizes_of(sf.from_nest()) == {"I": 163, "E": 437}
    assert sizes_of(sf.from_nest({"fast": i})) == {"fast": 163, "E": 437}
    for wrong, message in (
        ({"a": e, "b": e[:5]}, "also in another"),
        ({"a": record(i)}, "spike_recorder"),
        ([e], "maps names"),
    ):
        with pytest.raises(sf.InputError, match=message):
            sf.from_nest(wrong)
    nest.ResetKernel()
    neurons = nest.Create("iaf_psc_exp", 90, {"t_ref": [1.0] * 30 + [2.0] * 60})
    nest.Connect(nest.Create("poisson_generator", params={"rate": 5.0}), neurons[70:])
    record(neurons[:10]), record(neurons[10:30])
    assert list(sizes_of(sf.from_nest()).values()) == [10, 20, 40, 20]


@pytest.mark.usefixtures("sampled")
def test_the_count_of_synapses_shows_what_a_sample_missed(monkeypatch):
    e, _ = balanced().values()
    kernel = Kernel()
    Translation(kernel, kernel.populations())
    unread = e[int(np.argmin(kernel.reader.as_source[1:]))]
    nest.Connect(unread, unread, syn_spec={"weight": 9.0})
    with pytest.warns(sf.NoteWarning, match="lists the synapses from E"):
        sf.from_nest()
    monkeypatch.setattr("spikefield._from_nest.MOST_LISTED", _nest_synapses.FEWEST_SAMPLED)
    with pytest.raises(sf.InputError, match="does not fit a sample"):
        sf.from_nest()


@pytest.mark.parametrize("whole", [True, False])
def test_an_indegree_is_divided_where_some_sources_get_a_stimulus(whole, request):
    if not whole:
        request.getfixturevalue("sampled")
    balanced()["E"][:105].I_e = 10.0
    with pytest.warns(sf.NoteWarning, match="one fixed indegree from E1, E2 together"):
        model = sf.from_nest()
    onto_i = [p for p in model["projection"] if "I" in np.atleast_1d(p["to"])]
    assert [(p["from"], p.get("indegree"), p.get("total")) for p in sorted(onto_i, key=lambda p: p["from"])] == [
        ("E1", 10, None),
        ("E1", None, 50),
        ("E2", 29, None),
        ("E2", None, 50),
        ("I", 10, None),
    ]


def test_what_cannot_be_expressed_is_named_with_its_nodes():
    def plastic(neurons):
        nest.CopyModel("stdp_synapse", "learning")
        nest.Connect(neurons[:3], neurons[5:7], syn_spec="learning")

    for change, message in [
        (plastic, r"learning is not static \(6 synapses, from nodes 1-3 to nodes 6-7\)"),
        (lambda _: nest.Create("izhikevich", 3), r"izhikevich \(nodes 41-43\)"),
        (lambda n: n.set(V_reset=nest.random.uniform(-70, -60)), r"V_reset varies within N \(nodes 1-40\)"),
        (lambda n: n[3].set(V_min=-80.0), r"\(node 4\) has a lower bound"),
        (lambda n: nest.Connect(nest.Create("mip_generator"), n), r"mip_generator \(node 41\)"),
        (lambda n: nest.Connect(n, nest.Create("parrot_neuron")), "parrots repeat neurons"),
        (lambda _: nest.Create("pp_psc_delta"), r"\(node 41\) has a voltage that is reset"),
    ]:
        nest.ResetKernel()
        change(nest.Create("iaf_psc_alpha", 40))
        with pytest.raises(sf.InputError, match=message):
            sf.from_nest()
    nest.ResetKernel()
    with pytest.raises(sf.InputError, match="no neurons"):
        sf.from_nest()
    with pytest.raises(sf.InputError, match="glm-erf, for E, I"):
        sf.to_nest("glm-erf")
    assert nest.network_size == 0
    nest.Create("parrot_neuron")
    with pytest.raises(sf.InputError, match="ResetKernel"):
        sf.to_nest(glm_model())


def rates_of(result):
    return {population.name: population.rate_hz for population in result.populations}


def test_recorders_find_their_populations_in_any_order():
    populations = balanced("IE")
    populations["I"].I_e = 50.0
    model = glm_model(input=[{"to": "I", "kind": "constant", "mean": "4 mV"}])
    rec_e, rec_i, both = (record(p, start=200.0) for p in (populations["E"], populations["I"], nest.GetNodes()[:500]))
    few_e, few_i = record(populations["E"][:50]), record(populations["I"][:50])
    nest.Simulate(1200)
    want = pytest.approx({"E": rec_e.n_events / 400, "I": rec_i.n_events / 100})
    assert rates_of(sf.analyze([rec_e, rec_i], model=model)) == want
    for recorders, given in (([rec_e, rec_i], model), ([rec_i, rec_e], model), (both, model), ([rec_e, rec_i], None)):
        assert rates_of(sf.compare(recorders, given).statistics) == want
    assert list(rates_of(sf.compare({"exc": rec_e, "inh": rec_i}).statistics)) == ["inh", "exc"]
    assert sf.read([few_e, few_i], model=model).recorded.tolist() == [*range(50), *range(400, 450)]
    with pytest.raises(sf.InputError, match="name them"):
        sf.read([few_i, few_e], model=model)


def test_a_model_is_checked_against_the_kernel():
    recorders = {name: record(nodes) for name, nodes in balanced().items()}
    nest.Simulate(700)
    wrong = glm_model(input=[{"to": "I", "kind": "poisson", "rate": "1 kHz", "weight": "0.1 mV"}])
    wrong["projection"][0] |= {"multapses": True, "delay": "2 ms"}
    wrong["neuron"]["cell"]["tau_m"] = "10 ms"
    with pytest.warns(sf.NoteWarning) as notes:
        sf.compare(recorders, wrong, set={"g": 5})
    assert set(str(notes[0].message).splitlines()[1:]) == {
        *(f"- {name}: tau_m is 10 ms in the model, and 20 ms in NEST" for name in "EI"),
        *(f"- E to {name}: multapses is true in the model, and false in NEST" for name in "EI"),
        *(f"- E to {name}: the delay is 2 ms in the model, and 1.5 ms in NEST" for name in "EI"),
        *(f"- I to {name}: the weight J is -2.5 mV in the model, and -3 mV in NEST" for name in "EI"),
        "- the excitatory Poisson input to I: only in the model",
    }
    nest.Create("izhikevich")
    with pytest.warns(sf.NoteWarning, match="not checked"):
        sf.compare(recorders, glm_model())


def test_the_files_of_several_threads_read_back():
    model = glm_model(run={"duration": "0.5 s", "warmup": "0.1 s", "step": "0.5 ms"})
    network = sf.to_nest(model, threads=2, output="ranks")
    nest.Simulate(network.time_ms)
    from_recorders = sf.compare(network.recorders, model)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.NoteWarning)
        from_files = sf.compare(sorted(Path("ranks").iterdir()), model)
    want = {name: network.recorders[name].n_events / len(nodes) / 0.5 for name, nodes in network.items()}
    assert rates_of(from_recorders.statistics) == rates_of(from_files.statistics) == pytest.approx(want)


def numbers(model):
    """Return the numbers of a resolved model that its prediction depends on, by their places."""

    def walk(value, place):
        if isinstance(value, dict | list):
            for key, entry in value.items() if isinstance(value, dict) else enumerate(value):
                if key not in ("Name", "Initial", "Capacitance", "Sources", "Rate"):
                    yield from walk(entry, f"{place}.{key}")
        elif value is not None:
            yield place, value if isinstance(value, int | float) else hash(value)

    found = dict(walk(model["Populations"], "population"))
    for p in model["Projections"]:
        found |= walk(p, f"{p['From']} to {p['To']}")
    for entry in model["Inputs"] or []:
        place, mean = f"{entry['Kind']} to {entry['To']}", f"mean to {entry['To']}"
        found[mean] = found.get(mean, 0) + entry.pop("Mean")["Mean"]
        if entry["Kind"] != "constant":
            found |= dict(walk(entry, place)) | {f"{place} rate": entry["Sources"] * entry["Rate"]}
    return found


def reduced(name, share, program):
    """Return a built-in model with fewer neurons and the same connection probabilities."""
    model = tomllib.loads(subprocess.check_output([program, "models", name], text=True, stderr=subprocess.DEVNULL))

    def scaled(x, factor):
        return (
            [scaled(y, factor) for y in x]
            if isinstance(x, list)
            else round(model.get("parameters", {}).get(x, x) * factor)
        )

    for section in (*model["population"], *model.get("projection", [])):
        section |= {
            key: scaled(section[key], share ** (1 + (key == "total")))
            for key in section.keys() & {"size", "indegree", "total"}
        }
    return model


@pytest.mark.parametrize(
    ("name", "share"),
    [
        ("glm-exp", 0.04),
        ("lif-balanced", 0.01),
        ("brunel", 0.04),
        ("brunel-hakim", 0.1),
        ("ostojic", 0.05),
        ("cuba", 0.25),
        ("coba", 0.25),
        ("adex", 0.1),
        ("adapting", 0.05),
        ("gif", 0.1),
    ],
)
def test_a_built_in_model_comes_back(name, share, program):
    model = reduced(name, share, program)
    sf.to_nest(model)
    back = sf.from_nest()
    # The prediction is that of the resolved model, so equal numbers need no closure that simulates.
    want, got = (resolve(m, {}) for m in (model, back))
    assert numbers(got) == pytest.approx(numbers(want), rel=1e-9)
    if name == "glm-exp":
        assert sf.predict(back).populations[0].rate_hz == pytest.approx(
            sf.predict(model).populations[0].rate_hz, rel=1e-6
        )


def test_an_example_of_nest_runs_unchanged():
    script = runpy.run_path(str(EXAMPLES / "gif_population.py"))
    model, theirs = sf.from_nest(), script["spike_det"].n_events
    model["population"][0]["initial"] = "-70 mV"  # as it was before the script ran
    ours = np.array([len(sf.simulate(model, warmup=0, duration="2 s", seed=seed)) for seed in range(1, 9)])
    assert abs(ours.mean() - theirs) < 5.7 * ours.std(ddof=1)  # Student's t exceeds this once in a thousand times
