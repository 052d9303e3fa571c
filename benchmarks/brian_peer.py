"""Times one model in Brian 2's C++ standalone mode, with the mapping of docs/simulator.md.

Arguments: threads, seed, build folder. Standard input: the model as JSON, in s, Hz and mV.
All neurons form one group, which is fastest, so they must be of one kind.
"""

import json
import os
import pathlib
import subprocess
import sys
from typing import Any

import brian2 as b2
import numpy as np

Record = dict[str, Any]
FIXED, UNIFORM = 0, 1


def cpp_functions() -> Record:
    """Returns the functions that the equations need beside Brian's own."""
    phi = b2.Function(None, arg_units=[1], return_unit=1)
    phi.implementations.add_implementation(
        "cpp", "static inline double phi(double x) { return 0.5 * erfc(-x * M_SQRT1_2); }", name="phi"
    )
    normal_within = b2.Function(None, arg_units=[1] * 4, return_unit=1, stateless=False, auto_vectorise=True)
    normal_within.implementations.add_implementation(
        "cpp",
        """static inline double normal_within(double mean, double sd, double low, double high, int index) {
            for (;;) {
                const double x = mean + sd * _randn(index);
                if (low <= x && x <= high) return x;
            }
        }""",
        name="normal_within",
        dependencies={"_randn": b2.DEFAULT_FUNCTIONS["randn"]},
    )
    return {"phi": phi, "normal_within": normal_within}


FUNCTIONS = cpp_functions()


def drawn(value: Record) -> str:
    """Returns the expression that draws a value."""
    if value["Kind"] == FIXED:
        return repr(float(value["Mean"]))
    if value["Kind"] == UNIFORM:
        return f"({value['Min']} + {value['Max'] - value['Min']} * rand())"
    return f"normal_within({', '.join(repr(float(value[key])) for key in ('Mean', 'SD', 'Min', 'Max'))})"


def receptors(neuron: Record) -> list[Record]:
    taus = [tau for tau in (neuron["TauS"], neuron["TauSInhibitory"]) if tau]
    return neuron["NamedReceptors"] or [{"Tau": tau, "Conductance": False} for tau in taus]


def port(neuron: Record, weight: float, shares: list[float] | None) -> tuple[str, float]:
    """Returns the variable that a spike with this weight changes, and the change for a J of 1."""
    if not receptors(neuron):
        return "v", 1.0
    index = shares.index(1) if shares else int(weight < 0 and neuron["TauSInhibitory"] > 0)
    return f"s{index}", neuron["TauM"] / receptors(neuron)[index]["Tau"]


def make_neurons(populations: list[Record], means: list[float]) -> b2.NeuronGroup:
    """Writes the equations. A constant that differs between the populations is stored for each neuron."""
    cells = [population["Neuron"] for population in populations]
    neuron, sizes = cells[0], [population["Size"] for population in populations]
    shared = ("Kind", "TauM", "Refractory", "HasReset")
    if any(receptors(c) != receptors(neuron) or any(c[key] != neuron[key] for key in shared) for c in cells):
        sys.exit("the script needs the same kind, tau_m, refractory period and receptors in all populations")
    stored: dict[str, list[float]] = {}

    def constant(name: str, values: list[float] | None = None) -> str:
        values = values or [cell[name] for cell in cells]
        if len(set(values)) == 1:
            return f"({float(values[0])})"
        stored[name] = values
        return name

    drive, threshold, equations, on_spike = [constant("mu", means), "-v"], constant("Threshold"), [], []
    for i, receptor in enumerate(receptors(neuron)):
        drive.append(f"s{i} * ({receptor['Reversal']} - v)" if receptor["Conductance"] else f"s{i}")
        equations.append(f"ds{i}/dt = -s{i} / ({receptor['Tau']} * second) : 1")
    lists: list[list[Record]] = [cell["Adaptation"] or [] for cell in cells]
    most = max(lists, key=len)
    for i, longest in enumerate(most):
        entries = [own[i] if i < len(own) else dict.fromkeys(longest, 0) | {"Tau": longest["Tau"]} for own in lists]
        tau, jump, coupling, lift = ([e[key] for e in entries] for key in ("Tau", "Current", "Coupling", "Threshold"))
        decay = f"({constant(f'tau{i}', tau)} * second) : 1"
        if any(jump) or any(coupling):
            drive.append(f"-w{i}")
            equations.append(f"dw{i}/dt = ({constant(f'a{i}', coupling)} * v - w{i}) / {decay}")
            on_spike.append(f"w{i} += {constant(f'b{i}', jump)}")
        if any(lift):
            threshold += f" + theta{i}"
            equations.append(f"dtheta{i}/dt = -theta{i} / {decay}")
            on_spike.append(f"theta{i} += {constant(f'q{i}', lift)}")
    fires, resets = f"v >= {threshold}", neuron["Kind"] in ("lif", "eif") or neuron["HasReset"]
    if neuron["Kind"] == "eif":
        drive.append(f"{constant('Slope')} * exp((v - ({threshold})) / {constant('Slope')})")
        fires = f"v >= {constant('Peak')}"
    elif shape := {"glm-exp": "exp", "glm-erf": "phi"}.get(neuron["Kind"]):
        count = f"{constant('C1')} * Hz * dt * {shape}({constant('C2')} * (v - ({threshold})))"
        fires = f"rand() < {count}"
    elif neuron["Kind"] != "lif":
        sys.exit(f"the script has no neuron of the kind {neuron['Kind']}")
    if resets:
        on_spike.append(f"v = {constant('Reset')}")
    held = " (unless refractory)" if resets else ""
    equations.append(f"dv/dt = ({' + '.join(drive)}) / ({neuron['TauM']} * second) : 1{held}")
    linear = neuron["Kind"] != "eif" and not any(receptor["Conductance"] for receptor in receptors(neuron))
    group = b2.NeuronGroup(
        sum(sizes),
        "\n".join(equations + [f"{name} : 1 (constant)" for name in stored]),
        threshold=fires,
        reset="\n".join(on_spike) or None,
        refractory=neuron["Refractory"] * b2.second + b2.defaultclock.dt if resets or neuron["Refractory"] else False,
        method="exact" if linear and not stored else "euler",  # Brian's fastest; it is of first order
        namespace=FUNCTIONS,
    )
    for name, values in stored.items():
        setattr(group, name, np.repeat(values, sizes))
    return group


def connect(groups: list[b2.Group], projections: list[Record], neuron: Record) -> b2.Synapses:
    """Joins projections that differ only in their target, and stores only what is drawn."""
    source, weight, delay = groups[projections[0]["From"]], projections[0]["Weight"], projections[0]["Delay"]
    same_weight, same_delay = weight["Kind"] == FIXED, delay["Kind"] == FIXED
    variable, gain = port(neuron, weight["Mean"] or weight["Max"], projections[0]["Shares"])
    synapses = b2.Synapses(
        source,
        source.source,
        model=None if same_weight else "w : 1 (constant)",
        on_pre=f"{variable}_post += {gain * weight['Mean'] if same_weight else 'w'}",
        delay=delay["Mean"] * b2.second - b2.defaultclock.dt if same_delay else None,
        namespace=FUNCTIONS,
    )
    for projection in projections:
        target = groups[projection["To"]]
        if projection["NoAutapses"] or projection["Rule"] == "total":
            sys.exit("the script wires by probability or indegree, with autapses")
        if projection["Rule"] == "probability":
            synapses.connect(j=f"k for k in sample({target.start}, {target.stop}, p={projection['Probability']})")
        else:
            within = f"j >= {target.start} and j < {target.stop}"
            if projection["Multapses"]:
                synapses.connect(i=f"int(rand() * N_pre) for k in range({projection['Indegree']}) if {within}")
            else:
                synapses.connect(i=f"k for k in sample(N_pre, size={projection['Indegree']}) if {within}")
    if not same_weight:
        synapses.w = f"{gain} * {drawn(weight)}"
    if not same_delay:
        synapses.delay = f"{drawn(delay)} * second - dt"
    return synapses


def build(model: Record) -> tuple[b2.Network, b2.SpikeMonitor]:
    populations, inputs = model["Populations"], model["Inputs"] or []
    neuron = populations[0]["Neuron"]
    means = [sum(entry["Mean"]["Mean"] for entry in inputs if entry["To"] == i) for i in range(len(populations))]
    neurons = make_neurons(populations, means)
    groups: list[b2.Group] = []
    for population in populations:
        first = sum(len(group) for group in groups)
        groups.append(neurons[first : first + population["Size"]])
        groups[-1].v.set_with_expression_conditional("True", drawn(population["Neuron"]["Initial"]), FUNCTIONS)
    monitor = b2.SpikeMonitor(neurons)
    network = b2.Network(neurons, monitor)
    network.schedule = ["start", "groups", "synapses", "thresholds", "resets", "end"]
    alike: dict[str, list[Record]] = {}
    for projection in model["Projections"] or []:
        what = [projection[key] for key in ("From", "Weight", "Delay", "Shares")]
        alike.setdefault(json.dumps(what), []).append(projection)
    for projections in alike.values():
        network.add(connect(groups, projections, neuron))
    for entry in inputs:
        if entry["Kind"] == "poisson":
            variable, gain = port(neuron, entry["Weight"], entry["Shares"])
            # Brian's trains fire at most once in a step. Many slow ones keep the variance of a Poisson process.
            total = entry["Sources"] * entry["Rate"]
            trains = max(entry["Sources"], round(total))
            network.add(
                b2.PoissonInput(groups[entry["To"]], variable, trains, total / trains * b2.Hz, gain * entry["Weight"])
            )
    return network, monitor


def main(threads: int, seed: int, folder: str, model: Record) -> None:
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.prefs.devices.cpp_standalone.openmp_threads = threads if threads > 1 else 0
    # Brian would start all compilers at once, a hundred for the microcircuit.
    b2.prefs.devices.cpp_standalone.extra_make_args_unix = [f"-j{os.cpu_count() or 1}"]
    b2.prefs.core.default_float_dtype = np.float32  # as on our grid
    b2.prefs.codegen.cpp.headers += ["<chrono>"]
    b2.defaultclock.dt = model["Run"]["Step"] * b2.second
    b2.seed(seed)
    b2.device.insert_code("main", 'std::ofstream report("report.txt"); report << std::fixed;')

    def note(expression: str) -> None:
        b2.device.insert_code("main", f"report << {expression} << std::endl;")

    clock = "std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count()"
    note(clock)
    network, monitor = build(model)
    note(clock)
    warmup, duration = model["Run"]["Warmup"], model["Run"]["Duration"]
    monitor.active = False
    network.run(warmup * b2.second, namespace={})
    monitor.active = True
    network.run(duration * b2.second, namespace={})
    note("Network::_last_run_time")
    b2.device.insert_code("main", f"for (int i = 0; i < {len(monitor.source)}; i++)")
    note(f"brian::_array_{monitor.name}_count[i]")
    # Brian would now write every synapse to disk, which is no part of the comparison.
    b2.device.insert_code("main", "std::_Exit(0);")
    b2.device.build(directory=folder, run=False)
    subprocess.run(["./main"], cwd=folder, check=True, stdout=subprocess.DEVNULL)

    began, wired, wall, *counts = map(float, pathlib.Path(folder, "report.txt").read_text().split())
    ends = np.cumsum([population["Size"] for population in model["Populations"]])
    rates = [part.mean() / duration for part in np.split(np.array(counts), ends[:-1])]
    print(json.dumps({"build_s": wired - began, "wall_per_model_s": wall / duration, "rates": rates}))


main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], json.load(sys.stdin))
