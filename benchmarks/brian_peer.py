"""Times one model in Brian 2's C++ standalone mode.

Arguments: build folder, threads, seed. Standard input: the model as JSON.
All neurons must have the same constants, and wiring must be by probability.
"""

import json
import pathlib
import subprocess
import sys
from typing import Any

import brian2 as b2

Record = dict[str, Any]
FIXED, UNIFORM = 0, 1


def drawn(value: Record) -> str:
    """Returns the expression that draws a value. Limits clip, where spikefield draws again."""
    if value["Kind"] == FIXED:
        return repr(float(value["Mean"]))
    if value["Kind"] == UNIFORM:
        return f"({value['Min']} + {value['Max'] - value['Min']} * rand())"
    return f"clip({value['Mean']} + {value['SD']} * randn(), {float(value['Min'])}, {float(value['Max'])})"


def make_neurons(neuron: Record, size: int, mean: float) -> b2.NeuronGroup:
    tau_m = f"({neuron['TauM']} * second)"
    if neuron["Kind"] == "lif":
        return b2.NeuronGroup(
            size,
            f"dv/dt = (current + {mean} - v) / {tau_m} : 1 (unless refractory)\n"
            f"dcurrent/dt = -current / ({neuron['TauS']} * second) : 1",
            threshold=f"v >= {neuron['Threshold']}",
            reset=f"v = {neuron['Reset']}",
            refractory=neuron["Refractory"] * b2.second,
            method="exact",
        )
    x = f"{neuron['C2']} * (v - {neuron['Threshold']})"
    shape = f"exp({x})" if neuron["Kind"] == "glm-exp" else f"phi({x})"
    phi = b2.Function(None, arg_units=[1], return_unit=1)
    phi.implementations.add_implementation(
        "cpp", "static inline double phi(double x) { return 0.5 * erfc(-x * M_SQRT1_2); }", name="phi"
    )
    return b2.NeuronGroup(
        size,
        f"dv/dt = ({mean} - v) / {tau_m} : 1",
        threshold=f"rand() < {neuron['C1']} * Hz * dt * {shape}",
        method="exact",
        namespace={"phi": phi},
    )


def connect(groups: list[b2.Group], projections: list[Record], variable: str, gain: float) -> b2.Synapses:
    """Joins projections that differ only in their target, and stores only what is drawn."""
    weight, delay = projections[0]["Weight"], projections[0]["Delay"]
    same_weight, same_delay = weight["Kind"] == FIXED, delay["Kind"] == FIXED
    synapses = b2.Synapses(
        groups[projections[0]["From"]],
        groups[0].source,
        model=None if same_weight else "w : 1 (constant)",
        on_pre=f"{variable}_post += {gain * weight['Mean'] if same_weight else 'w'}",
        delay=delay["Mean"] * b2.second if same_delay else None,
    )
    for projection in projections:
        if projection["Rule"] != "probability":
            sys.exit("only wiring by probability is supported")
        target = groups[projection["To"]]
        synapses.connect(j=f"k for k in sample({target.start}, {target.stop}, p={projection['Probability']})")
    if not same_weight:
        synapses.w = f"{gain} * {drawn(weight)}"
    if not same_delay:
        synapses.delay = f"{drawn(delay)} * second"
    return synapses


def main(folder: str, threads: int, seed: int, model: Record) -> None:
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.prefs.devices.cpp_standalone.openmp_threads = threads if threads > 1 else 0
    b2.defaultclock.dt = model["Run"]["Step"] * b2.second
    b2.seed(seed)
    clock = "std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count()"
    b2.prefs.codegen.cpp.headers += ["<chrono>"]

    def stamp(name: str) -> None:
        b2.device.insert_code("main", f'std::ofstream("{name}.txt") << std::fixed << {clock};')

    stamp("began")
    neuron, inputs = model["Populations"][0]["Neuron"], model["Inputs"] or []
    if any(entry["Kind"] == "gaussian" for entry in inputs):
        sys.exit("Gaussian input is not supported")
    variable, gain = ("current", neuron["TauM"] / neuron["TauS"]) if neuron["Kind"] == "lif" else ("v", 1.0)
    mean = sum(entry["Mean"]["Mean"] for entry in inputs if entry["To"] == 0)
    neurons = make_neurons(neuron, sum(p["Size"] for p in model["Populations"]), mean)
    groups: list[b2.Group] = []
    for population in model["Populations"]:
        first = sum(len(group) for group in groups)
        groups.append(neurons[first : first + population["Size"]])
        groups[-1].v = drawn(population["Neuron"]["Initial"])
    monitor = b2.SpikeMonitor(neurons)
    network = b2.Network(neurons, monitor)
    alike: dict[str, list[Record]] = {}
    for projection in model["Projections"]:
        alike.setdefault(json.dumps([projection[key] for key in ("From", "Weight", "Delay")]), []).append(projection)
    for projections in alike.values():
        network.add(connect(groups, projections, variable, gain))
    for entry in inputs:
        if entry["Kind"] == "poisson":
            network.add(
                b2.PoissonInput(
                    groups[entry["To"]], variable, entry["Sources"], entry["Rate"] * b2.Hz, gain * entry["Weight"]
                )
            )
    stamp("wired")

    warmup, duration = model["Run"]["Warmup"], model["Run"]["Duration"]
    monitor.active = False
    network.run(warmup * b2.second, namespace={})
    monitor.active = True
    network.run(duration * b2.second, namespace={})
    # Brian would now write every synapse to disk, which is no part of the comparison.
    b2.device.insert_code(
        "main",
        'std::ofstream("run.txt") << Network::_last_run_time << " "'
        f" << brian::_array_{monitor.name}_N[0] << std::endl; std::_Exit(0);",
    )
    b2.device.build(directory=folder, run=False)
    subprocess.run(["./main"], cwd=folder, check=True, stdout=subprocess.DEVNULL)

    def read(name: str) -> list[float]:
        return [float(word) for word in pathlib.Path(folder, name + ".txt").read_text().split()]

    wall, spikes = read("run")
    report = {
        "build_s": read("wired")[0] - read("began")[0],
        "wall_per_model_s": wall / duration,
        "rate": spikes / len(neurons) / duration,
    }
    print(json.dumps(report))


main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), json.load(sys.stdin))
