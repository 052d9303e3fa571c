"""What NEST's neuron models and generators are in a model file. Numbers are in NEST's units: ms, mV, pA, pF and nS."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ._distributions import quantity

Keys = dict[str, Any]
Port = tuple[int, bool]  # NEST's receptor, and whether the weight is negative

NEURONS = re.compile(
    r"iaf_psc_(delta|exp|alpha)(_ps|_ps_lossless|_multisynapse)?|iaf_cond_(exp|alpha|beta)|pp_psc_delta"
    r"|(aeif|gif)_(psc|cond)_(delta|exp|alpha|beta)(_multisynapse)?"
)
PARROTS = ("parrot_neuron", "parrot_neuron_ps")
REPLAYS = ("spike_generator", "spike_train_injector")

# The parameters that the translation reads, and those among them that may differ within a population.
DRAWN = {"V_th", "V_T_star", "tau_m", "g_L"}
CONSTANTS = DRAWN | {
    *("C_m", "E_L", "V_reset", "t_ref", "Delta_T", "V_peak", "a", "b", "tau_w", "lambda_0", "Delta_V"),
    *("q_sfa", "tau_sfa", "q_stc", "tau_stc", "c_2", "c_3", "dead_time", "with_reset", "E_rev"),
    *(f"{key}{port}" for key in ("tau_syn", "tau_rise", "tau_decay", "E") for port in ("", "_ex", "_in")),
}
STATE = ("w", "g_ex", "g_in", "I_syn_ex", "I_syn_in")  # all start at zero in our simulator
# The only value that a model file can express, and what any other stands for.
ONLY = {
    "V_min": (-math.inf, "a lower bound on the voltage"),
    "refractory_input": (False, "input that is kept through the refractory period"),
    "delta": (0, "escape noise"),
    "c_1": (0, "a linear part of the intensity"),
    "dead_time_random": (False, "a random dead time"),
    "t_ref_remaining": (0, "a dead time at the start"),
    "ignore_and_spike": (False, "forced spikes"),
    "frozen": (False, "a frozen state"),
}


class Inexpressible(Exception):
    """Names what a model file cannot say."""


def filtered_share(tau_syn: float, step: float) -> float:
    """Return how much of a current `iaf_psc_exp` passes through its receptor 1, since it adds it only once a step."""
    return -math.expm1(-step / tau_syn) * tau_syn / step


def weight_unit(model: str) -> str:
    return "mV" if "delta" in model else "nS" if "cond" in model else "pA"


def membrane(model: str, c: Mapping[str, Any], step: float, notes: list[str]) -> Keys:
    """Return the keys of a neuron, but for its synapses, `tau_m` and `threshold`."""
    keys: Keys = {"kind": "lif", "capacitance": quantity(c["C_m"], "pF")}
    # NEST rounds a refractory period up to whole steps, also in the precise models.
    refractory = math.ceil(c.get("t_ref", c.get("dead_time")) / step - 1e-6) * step
    if c.get("E_L"):
        keys["rest"] = quantity(c["E_L"], "mV")
    if model == "pp_psc_delta":
        refractory = max(refractory, step) if c["dead_time"] else 0.0
        keys |= _glm(c["c_2"], c["c_3"]) | {"threshold": "0 mV"} | ({"reset": "0 mV"} if c["with_reset"] else {})
        if c["with_reset"] and refractory > step:
            raise Inexpressible("a voltage that is reset and then goes on during the dead time (with_reset, dead_time)")
        if c["with_reset"] and refractory:
            notes.append("Our neurons hold the voltage for the one step of the dead time, and pp_psc_delta does not.")
    elif model.startswith("gif"):
        keys |= _glm(c["lambda_0"], 1 / c["Delta_V"])
        if refractory:  # they reset only while they are refractory
            keys["reset"] = quantity(c["V_reset"], "mV")
    else:
        keys["reset"] = quantity(c["V_reset"], "mV")
    if refractory or keys["kind"] == "lif":
        keys["refractory"] = quantity(refractory, "ms")
    if c.get("Delta_T"):
        keys |= {"kind": "eif", "slope": quantity(c["Delta_T"], "mV"), "peak": quantity(c["V_peak"], "mV")}
    adaptation = [
        {"tau": quantity(tau, "ms"), key: quantity(jump, unit)}
        for name, key, unit in (("stc", "current", "pA"), ("sfa", "threshold", "mV"))
        for tau, jump in zip(c.get(f"tau_{name}", ()), c.get(f"q_{name}", ()), strict=True)
    ]
    if c.get("a") or c.get("b"):
        coupling = {"coupling": quantity(c["a"], "nS")} if c["a"] else {}
        adaptation.append({"tau": quantity(c["tau_w"], "ms"), "current": quantity(c["b"], "pA")} | coupling)
    return keys | ({"adaptation": adaptation} if adaptation else {})


def _glm(rate: float, steepness: float) -> Keys:
    return {"kind": "glm", "nonlinearity": "exp", "c1": quantity(rate, "Hz"), "c2": quantity(steepness, "/mV")}


def receptor(model: str, c: Mapping[str, Any], port: Port) -> tuple[str, Keys]:
    """Return the name and the keys of the receptor at which a spike arrives."""
    if "delta" in model:
        return "", {"tau": "0 ms"}
    numbered = model.endswith("multisynapse")
    name = f"r{port[0]}" if numbered else "in" if port[1] else "ex"

    def get(key: str) -> float:
        return float(c["E_rev" if key == "E" else key][port[0] - 1] if numbered else c[f"{key}_{name}"])

    if "beta" in model:
        times = sorted((get("tau_decay"), get("tau_rise")), reverse=True)
    else:
        times = [get("tau_syn")] * (2 if "alpha" in model else 1)
    keys = {key: quantity(time, "ms") for key, time in zip(("tau", "rise"), times, strict=False)}
    return name, keys | ({"reversal": quantity(get("E"), "mV")} if "cond" in model else {})


def synapses(receptors: Mapping[Any, tuple[str, Keys]]) -> tuple[Keys, dict[Any, str]]:
    """Return the keys of the receptors that are in use, and the name that each port must then give.

    `tau_s` is preferred, since more closures of the theory cover it. A port that is no `Port` needs a name.
    """
    taus = [{r["tau"] for port, (_, r) in receptors.items() if port[1] == negative} for negative in (False, True)]
    if all(isinstance(port, tuple) and len(r) == 1 for port, (_, r) in receptors.items()) and max(map(len, taus)) < 2:
        if len(both := taus[0] | taus[1]) < 2:
            return {"tau_s": min(both, default="0 ms")}, {}
        return {"tau_s": {"excitatory": min(taus[0]), "inhibitory": min(taus[1])}}, {}
    names = {port: next(name for name, same in receptors.values() if same == r) for port, (_, r) in receptors.items()}
    distinct = {names[port]: r for port, (_, r) in receptors.items()}
    return ({"receptor": distinct}, names) if len(distinct) > 1 else ({"receptor": {"syn": distinct.popitem()[1]}}, {})


def spike_times(status: Mapping[str, Any]) -> list[float]:
    if any(weight != 1 for weight in status.get("spike_weights", ())):
        raise Inexpressible("a weight for each spike (spike_weights)")
    times = np.asarray(status["spike_times"], np.float64)
    repeats = np.asarray(status["spike_multiplicities"], np.int64) if len(status["spike_multiplicities"]) else 1
    times = np.repeat(times, repeats)
    return list(times[(times > status["start"]) & (times <= status["stop"])] + status["origin"])


def drives(model: str, status: Mapping[str, Any], weight: float, delay: float) -> Iterator[tuple[Keys, float]]:
    """Yield what a generator gives through one synapse: the keys of an input, and a size that adds up.

    The size is a rate, a current, or the variance of a current. All times are those of the arrival.
    """
    span: Keys = {}
    if start := status["origin"] + status["start"]:
        span["start"] = quantity(start + delay, "ms")
    if (stop := status["origin"] + status["stop"]) < 1e300:
        span["stop"] = quantity(stop + delay, "ms")
    if stop <= start:
        return
    spikes, constant = {"kind": "poisson", "weight": weight} | span, {"kind": "constant"} | span
    if model in ("poisson_generator", "poisson_generator_ps"):
        if status.get("dead_time"):
            raise Inexpressible("a dead time")
        yield spikes, status["rate"]
    elif model == "sinusoidal_poisson_generator":
        if status["amplitude"] and not status["rate"] > 0:
            raise Inexpressible("a sine around the rate 0")
        yield _sine(spikes, status["rate"], status, delay)
    elif model == "inhomogeneous_poisson_generator":
        yield _steps(spikes, status["rate_times"], status["rate_values"], delay, 1.0)
    elif model == "dc_generator":
        yield constant, weight * status["amplitude"]
    elif model == "ac_generator":  # a factor cannot swing around a mean of zero, so a constant makes up for one
        mean = status["offset"] or status["amplitude"]
        keys, size = _sine(constant, mean, status, delay)
        yield from ((keys, weight * size), (constant, weight * (status["offset"] - mean)))
    elif model == "step_current_generator":
        yield _steps(constant, status["amplitude_times"], status["amplitude_values"], delay, weight)
    elif model == "noise_generator":
        if status["std_mod"]:
            raise Inexpressible("a modulated variance (std_mod)")
        yield constant, weight * status["mean"]
        yield {"kind": "gaussian", "dt": status["dt"]} | span, (weight * status["std"]) ** 2
    else:
        raise Inexpressible("no counterpart in a model file")


def _sine(keys: Keys, mean: float, status: Mapping[str, Any], delay: float) -> tuple[Keys, float]:
    amplitude, frequency, phase = status["amplitude"], status["frequency"], math.radians(status["phase"])
    if not (amplitude and frequency):
        return keys, mean + amplitude * math.sin(phase)
    phase += math.pi * (amplitude * mean < 0) - 2 * math.pi * frequency * delay / 1000
    depth, phase = round(abs(amplitude / mean), 12), round(math.remainder(phase, 2 * math.pi), 12)
    return keys | {"modulation": {"sine": quantity(frequency, "Hz"), "depth": depth, "phase": phase}}, mean


def _steps(keys: Keys, times: Any, values: Any, delay: float, weight: float) -> tuple[Keys, float]:
    if not (largest := float(max(values, key=abs, default=0))):
        return keys, 0.0
    factors = [0.0, *(float(value) / largest for value in values)]
    table = [[quantity(time + delay, "ms"), factor] for i, time in enumerate(times) for factor in factors[i : i + 2]]
    return keys | {"modulation": {"table": table}}, weight * largest
