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
    low, high = unit * value["Min"], unit * value["Max"]
    if value["Kind"] == UNIFORM:
        return nest.random.uniform(low, high)
    return nest.math.redraw(nest.random.normal(unit * value["Mean"], unit * value["SD"]), low, high)


def weight_unit(neuron: Record, weight: float) -> float:
    """Returns NEST's weight for a J of 1 mV: in pA onto a current, and in mV onto a voltage."""
    tau_s = (weight < 0 and neuron["TauSInhibitory"]) or neuron["TauS"]
    return float(CAPACITANCE / (MS * tau_s)) if tau_s else 1.0


def make_neurons(population: Record, mean: float) -> Any:
    neuron = population["Neuron"]
    tau_m = MS * neuron["TauM"]
    constants = {"tau_m": tau_m, "C_m": CAPACITANCE, "I_e": mean * CAPACITANCE / tau_m}
    if neuron["Kind"] == "glm-exp":
        name = "pp_psc_delta"
        rate = neuron["C1"] * math.exp(-neuron["C2"] * neuron["Threshold"])
        constants |= {"c_1": 0.0, "c_2": rate, "c_3": float(neuron["C2"]), "dead_time": 0.0, "with_reset": False}
    elif neuron["Kind"] == "lif":
        name = "iaf_psc_exp" if neuron["TauS"] else "iaf_psc_delta"
        constants |= {"E_L": 0.0, "V_th": float(neuron["Threshold"]), "V_reset": float(neuron["Reset"])}
        constants["t_ref"] = MS * neuron["Refractory"]
        if neuron["TauS"]:
            constants["tau_syn_ex"] = MS * neuron["TauS"]
            constants["tau_syn_in"] = MS * (neuron["TauSInhibitory"] or neuron["TauS"])
    else:
        sys.exit(f"NEST has no neuron of the kind {neuron['Kind']}")
    nodes = nest.Create(name, population["Size"], constants)
    nodes.V_m = drawn(neuron["Initial"])
    return nodes


def connection_rule(projection: Record) -> Record:
    rules: dict[str, Record] = {
        "probability": {"rule": "pairwise_bernoulli", "p": float(projection["Probability"])},
        "indegree": {"rule": "fixed_indegree", "indegree": projection["Indegree"], "allow_multapses": False},
        "total": {"rule": "fixed_total_number", "N": projection["Total"]},
    }
    return rules[projection["Rule"]] | {"allow_autapses": not projection["NoAutapses"]}


def synapse_of(projection: Record, target: Record, suffix: str) -> Record:
    """Chooses NEST's smallest synapse that can hold a projection. Equal weights are stored once."""
    weight = drawn(
        projection["Weight"], weight_unit(target, projection["Weight"]["Mean"] or projection["Weight"]["Max"])
    )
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
            weight = entry["Weight"] * weight_unit(populations[entry["To"]]["Neuron"], entry["Weight"])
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
