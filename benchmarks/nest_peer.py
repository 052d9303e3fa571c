"""Times one model in NEST, with the mapping of docs/simulator.md.

Arguments: threads, seed. Standard input: the model as JSON, in s, Hz and mV.
"""

import json
import math
import sys
import time
from typing import Any

import nest

Record = dict[str, Any]
FIXED, UNIFORM = 0, 1
MS = 1e3  # in a second
CAPACITANCE = 250.0  # pF; it cancels
COMPACT_TARGETS = 65_535  # the most nodes of one thread that a synapse with the suffix _hpc can address


def drawn(value: Record, unit: float = 1.0) -> Any:
    """Returns the number or the NEST parameter that draws a value."""
    if value["Kind"] == FIXED:
        return unit * value["Mean"]
    low, high = sorted((unit * value["Min"], unit * value["Max"]))
    if value["Kind"] == UNIFORM:
        return nest.random.uniform(low, high)
    return nest.math.redraw(nest.random.normal(unit * value["Mean"], abs(unit) * value["SD"]), low, high)


def capacitance(neuron: Record) -> float:
    return float(1e3 * neuron["Capacitance"] or CAPACITANCE)


def synaptic_times(neuron: Record) -> list[float]:
    """Returns those of NEST's excitatory and inhibitory port, in ms. They stand for the first and the last receptor."""
    if named := neuron["NamedReceptors"]:
        return [MS * named[0]["Tau"], MS * named[-1]["Tau"]]
    return [MS * neuron["TauS"], MS * (neuron["TauSInhibitory"] or neuron["TauS"])]


def weight_unit(neuron: Record, weight: float, shares: list[float] | None) -> float:
    """Returns NEST's weight for a J of 1: in pA onto a current, in nS onto a conductance, and in mV onto a voltage."""
    named = neuron["NamedReceptors"]
    port = shares.index(1) if shares else int(weight < 0)
    tau_s = synaptic_times(neuron)[port]
    if named and named[0]["Conductance"]:
        return (-1 if port else 1) * capacitance(neuron) / tau_s  # the sign chooses the port
    if shares and port != (weight < 0):
        sys.exit("in NEST the sign of a current chooses its receptor")
    return capacitance(neuron) / tau_s if tau_s else 1.0


def describe(neuron: Record) -> tuple[str, Record]:
    """Returns NEST's model for a neuron, and its constants but for the capacitance and the constant input."""
    kind, tau_m, entries = neuron["Kind"], MS * neuron["TauM"], neuron["Adaptation"] or []
    leak, threshold, named = capacitance(neuron) / tau_m, float(neuron["Threshold"]), neuron["NamedReceptors"] or []
    spiking = {"E_L": 0.0, "V_reset": float(neuron["Reset"]), "t_ref": MS * neuron["Refractory"]}
    times = dict(zip(("tau_syn_ex", "tau_syn_in"), synaptic_times(neuron), strict=True))
    filtered, conducts = times["tau_syn_ex"] > 0, bool(named) and named[0]["Conductance"]
    synapses = "cond_exp" if conducts else "psc_exp" if filtered else "psc_delta"
    if filtered:
        spiking |= times
    if conducts:
        spiking |= {"E_ex": float(named[0]["Reversal"]), "E_in": float(named[-1]["Reversal"])}
    if kind == "glm-exp" and not (filtered or entries or neuron["HasReset"] or neuron["Refractory"]):
        rate = neuron["C1"] * math.exp(-neuron["C2"] * threshold)
        firing = {"c_1": 0.0, "c_2": rate, "c_3": float(neuron["C2"]), "dead_time": 0.0, "with_reset": False}
        return "pp_psc_delta", firing | {"tau_m": tau_m}
    if kind == "glm-exp" and filtered and neuron["HasReset"] and not any(e["Coupling"] for e in entries):
        spiking |= {"g_L": leak, "V_T_star": threshold, "lambda_0": float(neuron["C1"]), "Delta_V": 1 / neuron["C2"]}
        for name, key, unit in (("sfa", "Threshold", 1.0), ("stc", "Current", leak)):
            if acting := [e for e in entries if e[key]]:
                spiking[f"tau_{name}"] = [MS * e["Tau"] for e in acting]
                spiking[f"q_{name}"] = [unit * e[key] for e in acting]
        return f"gif_{synapses}", spiking
    spiking["V_th"] = threshold
    if kind == "lif" and not entries:
        return f"iaf_{synapses}", spiking | ({"g_L": leak} if conducts else {"tau_m": tau_m})
    if kind in ("lif", "eif") and len(entries) <= 1 and not any(e["Threshold"] for e in entries):
        entry = entries[0] if entries else {"Tau": 1.0, "Current": 0.0, "Coupling": 0.0}
        spiking |= {"a": leak * entry["Coupling"], "b": leak * entry["Current"], "tau_w": MS * entry["Tau"]}
        peak = float(neuron["Peak"] or threshold)
        return f"aeif_{synapses}", spiking | {"g_L": leak, "Delta_T": float(neuron["Slope"]), "V_peak": peak}
    sys.exit(f"the script knows no model in NEST for this neuron of the kind {kind}")


def make_neurons(population: Record, mean: float) -> Any:
    neuron = population["Neuron"]
    name, constants = describe(neuron)
    constants |= {"C_m": capacitance(neuron), "I_e": mean * capacitance(neuron) / (MS * neuron["TauM"])}
    nodes = nest.Create(name, population["Size"], constants)
    nodes.V_m = drawn(neuron["Initial"])
    return nodes


def connection_rule(projection: Record) -> Record:
    rules: dict[str, Record] = {
        "probability": {"rule": "pairwise_bernoulli", "p": float(projection["Probability"])},
        "indegree": {"rule": "fixed_indegree", "indegree": projection["Indegree"]},
        "total": {"rule": "fixed_total_number", "N": projection["Total"]},
    }
    rules["indegree"]["allow_multapses"] = projection["Multapses"]
    return rules[projection["Rule"]] | {"allow_autapses": not projection["NoAutapses"]}


def synapse_of(projection: Record, target: Record, suffix: str) -> Record:
    """Chooses NEST's smallest synapse that can hold a projection. Equal weights are stored once."""
    value = projection["Weight"]
    weight = drawn(value, weight_unit(target, value["Mean"] or value["Max"], projection["Shares"]))
    delay = drawn(projection["Delay"], MS)
    # A synapse model holds at most 2²⁷ synapses on a thread, so each source population gets models of its own.
    if projection["Weight"]["Kind"] == FIXED:
        kind, name, common, own = "static_synapse_hom_w", f"{projection['From']} {weight}", {"weight": weight}, {}
    else:
        kind, name, common, own = "static_synapse", f"{projection['From']} drawn", {}, {"weight": weight}
    if name not in nest.synapse_models:
        nest.CopyModel(kind + suffix, name, common)
    return {"synapse_model": name, "delay": delay} | own


def build(model: Record) -> list[Any]:
    """Makes the network, and returns a spike recorder for each population."""
    populations, inputs = model["Populations"], model["Inputs"] or []
    groups = [
        make_neurons(population, sum(entry["Mean"]["Mean"] for entry in inputs if entry["To"] == i))
        for i, population in enumerate(populations)
    ]
    suffix = "_hpc" if nest.network_size / nest.local_num_threads < COMPACT_TARGETS else ""
    for projection in model["Projections"] or []:
        synapse = synapse_of(projection, populations[projection["To"]]["Neuron"], suffix)
        nest.Connect(groups[projection["From"]], groups[projection["To"]], connection_rule(projection), synapse)
    # A shorter delay for the devices would make the threads meet more often than the network needs.
    delay = nest.min_delay
    for entry in inputs:
        if entry["Kind"] == "poisson":
            generator = nest.Create("poisson_generator", params={"rate": float(entry["Sources"] * entry["Rate"])})
            target = populations[entry["To"]]["Neuron"]
            weight = entry["Weight"] * weight_unit(target, entry["Weight"], entry["Shares"])
            nest.Connect(generator, groups[entry["To"]], syn_spec={"weight": weight, "delay": delay})
    recorders = [nest.Create("spike_recorder", params={"start": on_grid(model["Run"]["Warmup"])}) for _ in groups]
    for group, recorder in zip(groups, recorders, strict=True):
        nest.Connect(group, recorder, syn_spec={"delay": delay})
    return recorders


def on_grid(seconds: float) -> float:
    """Returns the nearest whole number of steps, in ms."""
    return float(round(MS * seconds / nest.resolution) * nest.resolution)


def main(threads: int, seed: int, model: Record) -> None:
    nest.verbosity = nest.VerbosityLevel.ERROR
    nest.set(local_num_threads=threads, resolution=MS * model["Run"]["Step"], rng_seed=seed)
    duration = on_grid(model["Run"]["Duration"])
    began = time.perf_counter()
    recorders = build(model)
    with nest.RunManager():  # sorts the synapses, which counts as wiring
        wired = time.perf_counter()
        nest.Run(on_grid(model["Run"]["Warmup"]))
        warm = time.perf_counter()
        nest.Run(duration)
        wall = time.perf_counter() - warm
    rates = [r.n_events / p["Size"] / (duration / MS) for r, p in zip(recorders, model["Populations"], strict=True)]
    print(json.dumps({"build_s": wired - began, "wall_per_model_s": wall / (duration / MS), "rates": rates}))


main(int(sys.argv[1]), int(sys.argv[2]), json.load(sys.stdin))
