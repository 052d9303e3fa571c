"""The recipes for Brian in docs/nest.md give what our simulator gives."""

import math
import re
from pathlib import Path

import brian2 as b2
import numpy as np
import pytest
from brian2 import Hz, ms, mV, nS, pA, pF
from helpers import ROOT

import spikefield as sf

b2.prefs.codegen.target = "numpy"
H = 0.1 * ms
SCHEDULE = ["start", "groups", "synapses", "thresholds", "resets", "end"]
NAMES = {"tau_m": 20 * ms, "tau_s": 2 * ms, "tau": 5 * ms, "rise": 1 * ms, "q": 5, "C": 200 * pF, "E": 70 * mV}
NAMES |= {"theta": 20 * mV, "mu": 19 * mV, "J": 2 * mV, "slope": 2 * mV, "peak": 30 * mV, "a": 4 * nS, "b": 40 * pA}
NAMES |= {"jump": 3 * mV, "c1": 50 * Hz, "c2": 0.1 / mV, "sigma": 5 * mV, "start": 10 * ms, "stop": 60 * ms}
NAMES |= {"depth": 0.3, "f": 30 * Hz, "table": b2.TimedArray([1, 0.75], dt=40 * ms)}
LIF = {"kind": "lif", "tau_m": "20 ms", "threshold": "20 mV", "reset": 0, "refractory": "2 ms", "capacitance": "200 pF"}
ARRIVALS = np.arange(2, 80, 4)
DRIVE = {"kind": "constant", "mean": "19 mV"}


def model_of(cell, size=1, inputs=(), synapse=None):
    model = {
        "run": {"warmup": 0},
        "neuron": {"cell": cell},
        "population": [{"name": "A", "size": size, "neuron": "cell"}],
        "input": [{"to": "A"} | entry for entry in inputs],
    }
    if synapse:
        model["neuron"]["given"] = {"kind": "replay", "spikes": [[0, f"{time} ms"] for time in ARRIVALS]}
        model["population"].append({"name": "S", "size": 1, "neuron": "given"})
        model["projection"] = [{"from": "S", "to": "A", "probability": 1, "delay": "1 ms"} | synapse]
    return model


def group_of(size, equations, **more):
    keys = {"threshold": "v >= theta", "reset": "v = 0*mV", "refractory": 2 * ms + H, "method": "exact"}
    return b2.NeuronGroup(size, "\n".join(equations), **keys | more)


def run(time, group, *others, **names):
    monitor = b2.SpikeMonitor(group)
    network = b2.Network(group, monitor, *others)
    network.schedule = SCHEDULE
    network.run(time, namespace=NAMES | names)
    return monitor


def membrane(term):
    return f"dv/dt = (mu - v)/tau_m + {term} : volt (unless refractory)"


FILTERED = ["dv/dt = (g + mu - v)/tau_m : volt (unless refractory)", "dg/dt = -g/tau_s : volt"]
DELTA = ["dv/dt = (mu - v)/tau_m : volt (unless refractory)"]
RISING = [membrane("g/C"), "dg/dt = (x - g)/tau : amp", "dx/dt = -x/rise : amp"]
J, PEAK, SMOOTH = {"weight": "2 mV"}, {"weight": "100 pA"}, {"method": "rk4"}
# Our neuron and synapse; Brian's equations, on_pre, further arguments and names.
NEURONS = {
    "tau_s": ({"tau_s": "2 ms"}, J, FILTERED, "g += J*tau_m/tau_s", {}, {}),
    "delta": ({"tau_s": 0}, J, DELTA, "v += J", {}, {}),
    "conductance": (
        {"receptor": {"r": {"tau": "5 ms", "reversal": "70 mV"}}},
        {"weight": "2 nS"},
        [membrane("g*(E - v)/C"), "dg/dt = -g/tau : siemens"],
        "g += w",
        SMOOTH,
        {"w": 2 * nS},
    ),
    "alpha": (
        {"receptor": {"r": {"tau": "5 ms", "rise": "5 ms"}}},
        PEAK,
        RISING,
        "x += exp(1)*w",
        SMOOTH,
        {"w": 100 * pA, "rise": 5 * ms},
    ),
    "beta": (
        {"receptor": {"r": {"tau": "5 ms", "rise": "1 ms"}}},
        PEAK,
        RISING,
        "x += w*q**(q/(q - 1))",
        SMOOTH,
        {"w": 100 * pA},
    ),
    "two receptors": (
        {"receptor": {"r": {"tau": "5 ms"}, "s": {"tau": "2 ms"}}},
        PEAK | {"receptor": {"r": 0.7, "s": 0.3}},
        [membrane("(g1 + g2)/C"), "dg1/dt = -g1/tau : amp", "dg2/dt = -g2/tau_s : amp"],
        "g1 += 0.7*w; g2 += 0.3*w",
        SMOOTH,
        {"w": 100 * pA},
    ),
    "eif": (
        {"kind": "eif", "tau_s": 0, "slope": "2 mV", "peak": "30 mV"},
        {"weight": "5 mV"},
        [membrane("slope*exp((v - theta)/slope)/tau_m")],
        "v += J",
        {"threshold": "v >= peak", "method": "rk2"},
        {"J": 5 * mV},
    ),
    "adaptation": (
        {"tau_s": 0, "adaptation": [{"tau": "5 ms", "current": "40 pA", "coupling": "4 nS"}]},
        {"weight": "5 mV"},
        [membrane("-w/C"), "dw/dt = (a*v - w)/tau : amp"],
        "v += J",
        SMOOTH | {"reset": "v = 0*mV; w += b"},
        {"J": 5 * mV},
    ),
    "threshold": (
        {"tau_s": 0, "adaptation": [{"tau": "50 ms", "threshold": "3 mV"}]},
        J,
        [*DELTA, "du/dt = -u/tau : volt"],
        "v += J",
        SMOOTH | {"threshold": "v >= theta + u", "reset": "v = 0*mV; u += jump"},
        {"tau": 50 * ms},
    ),
}


@pytest.mark.parametrize("name", NEURONS)
def test_a_neuron_has_our_spikes(name):
    cell, synapse, equations, on_pre, more, names = NEURONS[name]
    group = group_of(1, equations, **more)
    source = b2.SpikeGeneratorGroup(1, np.zeros_like(ARRIVALS), ARRIVALS * ms - H)
    synapses = b2.Synapses(source, group, on_pre=on_pre, delay=1 * ms - H)
    synapses.connect()
    theirs = (run(80 * ms, group, source, synapses, **names).t + H) / ms
    spikes = sf.simulate(model_of(LIF | cell, 1, [DRIVE], synapse), duration="80 ms")
    assert len(theirs) >= 2
    step_or_two = 0.21 if "method" in more else 1e-9
    np.testing.assert_allclose(1e3 * spikes.times_s[spikes.neurons == 0], theirs, atol=step_or_two)


@pytest.mark.parametrize(
    ("keys", "factor"),
    [
        ({"start": "10 ms", "stop": "60 ms"}, "int(t >= start and t < stop)"),
        ({"modulation": {"sine": "30 Hz", "depth": 0.3}}, "(1 + depth*sin(2*pi*f*t))"),
        ({"modulation": {"table": [["40 ms", 1], ["40 ms", 0.75]]}}, "table(t)"),
    ],
)
def test_an_input_in_time_gives_our_spikes(keys, factor):
    group = group_of(
        2, [f"dv/dt = (2*mu*{factor} - v)/tau_m : volt (unless refractory)", "theta : volt (constant)"], **SMOOTH
    )
    group.theta = [18, 20] * mV
    theirs = (run(80 * ms, group).t + H) / ms
    cell = LIF | {"tau_s": 0, "threshold": {"each": ["18 mV", "20 mV"]}}
    ours = sf.simulate(model_of(cell, 2, [DRIVE | {"mean": "38 mV"} | keys]), duration="80 ms").times_s
    assert len(theirs) >= 4
    np.testing.assert_allclose(1e3 * ours, theirs, atol=0.11)


WHITE = [DRIVE, {"kind": "gaussian", "noise": "white", "amplitude": "5 mV"}]
GLM = {"kind": "glm", "nonlinearity": "exp", "tau_m": "20 ms", "threshold": "20 mV", "c1": "50 Hz", "c2": "0.1 /mV"}
FIRING = {"threshold": "rand() < 1 - exp(-c1*exp(c2*(v - theta))*dt)"}
RANDOM = {
    "white": (LIF | {"tau_s": 0}, WHITE, [membrane("sigma*xi/sqrt(tau_m)")], {"method": "euler"}),
    "filtered": (
        LIF | {"tau_s": "2 ms"},
        WHITE,
        [FILTERED[0], "dg/dt = -g/tau_s + sigma*sqrt(tau_m)*xi/tau_s : volt"],
        {"method": "euler"},
    ),
    "glm": (GLM, [DRIVE], ["dv/dt = (mu - v)/tau_m : volt"], FIRING | {"reset": None, "refractory": False}),
    "gif": (GLM | {"reset": 0, "refractory": "2 ms"}, [DRIVE], DELTA, FIRING),
    "poisson": (LIF | {"tau_s": 0}, [{"kind": "poisson", "rate": "9 kHz", "weight": "0.11 mV"}], DELTA, {}),
    "sources": ({"kind": "poisson", "rate": "30 Hz"}, [], [], {}),
}


@pytest.mark.parametrize("name", RANDOM)
def test_random_spikes_have_our_rate(name):
    b2.seed(1)
    cell, inputs, equations, more = RANDOM[name]
    group = group_of(500, equations, **more) if equations else b2.PoissonGroup(500, 30 * Hz)
    R, J = 9000 * Hz, 0.11 * mV
    others = [b2.PoissonInput(group, "v", N=1000, rate=R / 1000, weight=J)] if name == "poisson" else []
    theirs = np.asarray(run(250 * ms, group, *others, **({"mu": 0 * mV} if others else {})).count)
    ours = np.bincount(sf.simulate(model_of(cell, 500, inputs), duration="250 ms").neurons, minlength=500)
    assert theirs.mean() > 1
    assert abs(ours.mean() - theirs.mean()) < 4 * math.sqrt((ours.var() + theirs.var()) / 500)


N, K = 100, 20
PAIRS = np.random.default_rng(1).integers(N, size=(2, N * K))


@pytest.mark.parametrize(
    ("keys", "fixed", "repeats", "autapses"),
    [
        ({"p": 0.2}, False, False, True),
        ({"p": 0.2, "condition": "i != j"}, False, False, False),
        ({"i": "k for k in sample(N_pre, size=K)"}, True, False, True),
        ({"i": "k + int(k >= j) for k in sample(N_pre - 1, size=K)"}, True, False, False),
        ({"i": "int(rand()*N_pre) for k in range(K)"}, True, True, True),
        ({"i": "(j + 1 + int(rand()*(N_pre - 1))) % N_pre for k in range(K)"}, True, True, False),
        ({"i": PAIRS[0], "j": PAIRS[1]}, False, True, True),
        ({"i": PAIRS[0], "j": (PAIRS[0] + np.random.default_rng(2).integers(1, N, N * K)) % N}, False, True, False),
    ],
)
def test_a_rule_draws_our_synapses(keys, fixed, repeats, autapses):
    b2.seed(1)
    group = b2.NeuronGroup(N, "")
    synapses = b2.Synapses(group, group)
    synapses.connect(**keys, namespace={"K": K})
    i, j = synapses.i[:], synapses.j[:]
    assert abs(len(i) - N * K) < 4 * math.sqrt(N * K)
    assert set(i) == set(j) == set(range(N))
    assert (set(np.bincount(j)) == {K}, len(set(zip(i, j, strict=True))) < len(i), (i == j).any()) == (
        fixed,
        repeats,
        autapses,
    )


def test_a_trial_keeps_the_lognormal_weights():
    b2.seed(1)
    group = b2.NeuronGroup(N, "v : volt")
    synapses = b2.Synapses(group, group, "w : volt")
    synapses.connect()
    mu, sigma = math.log(2) - math.log(1.25) / 2, math.sqrt(math.log(1.25))  # noqa: F841 (Brian reads them)
    synapses.w = "exp(mu + sigma*randn())*mV"
    weights, network = synapses.w / mV, b2.Network(group, synapses)
    assert (weights.mean(), weights.std()) == pytest.approx((2, 1), abs=0.06)  # four standard errors of the SD
    network.store()
    voltages = []
    for _ in range(2):
        network.restore()
        group.v = "rand()*mV"
        voltages.append(group.v / mV)
    assert (synapses.w / mV == weights).all() and (voltages[0] != voltages[1]).all()


def test_each_recipe_of_the_manual_stands_in_this_file():
    def bare(text):
        return re.sub(r"[\s\"']", "", text)

    tables = (ROOT / "docs/nest.md").read_text().partition("## Translate by hand")[2]
    cells = [line.split(" | ")[-1] for line in tables.splitlines() if line.startswith("| ")]
    recipes = [recipe for cell in cells for recipe in re.findall(r"`([^`]+)`", cell)]
    assert len(recipes) > 30
    assert [recipe for recipe in recipes if bare(recipe) not in bare(Path(__file__).read_text())] == []
