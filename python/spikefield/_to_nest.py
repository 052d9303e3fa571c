"""Builds a model in NEST's kernel. Every call here is one that all processes make alike under MPI."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import InputError, NoteWarning, optional, warn
from ._from_nest import resolve
from ._keywords import FileName, ModelChanges
from ._model import ModelLike
from ._nest_nodes import Keys, filtered_share
from ._nest_synapses import PROBABILITY_MARK
from ._units import Floats

if TYPE_CHECKING:
    from typing_extensions import Unpack

MS = 1e3  # in a second
FIXED, UNIFORM, NORMAL, EACH, LOGNORMAL = range(5)  # the kinds of value
_CAPACITANCE = 250.0  # pF, for a neuron that has none; it cancels
_COMPACT_TARGETS = 65_535  # the most nodes of one thread that a synapse with the suffix _hpc can address
_MOST_SYNAPSE_MODELS = 400  # NEST has room for 511, its own among them
Step = Callable[[], object]


class NestNetwork(dict[str, Any]):
    """The NodeCollection of each population, by its name."""

    recorders: dict[str, Any]
    """A spike_recorder for each population. They start after the warm-up."""
    time_ms: float
    """The model's warm-up and duration together, for `nest.Simulate`."""


class _Lacks(Exception):
    """Names what NEST does not have."""


def to_nest(
    model: ModelLike,
    *,
    seed: int | None = None,
    threads: int | None = None,
    output: FileName | None = None,
    **changes: Unpack[ModelChanges],
) -> NestNetwork:
    """Build a model in NEST's empty kernel, and return the NodeCollections by name.

        network = sf.to_nest("brunel", set={"g": 4.5})
        nest.Simulate(network.time_ms)
        sf.compare(network.recorders, "brunel", set={"g": 4.5})

    `set`, `duration`, `warmup`, `step` and `timing` change the model. `seed` and `threads` go to the kernel, which
    otherwise keeps its own. With `output`, the recorders write their files into that folder.
    An InputError names what NEST lacks, and leaves the kernel as it was.
    """
    nest = optional("nest", "to_nest")
    if unknown := changes.keys() - ModelChanges.__annotations__.keys():
        raise TypeError(f"to_nest() got an unexpected keyword argument {unknown.pop()!r}")
    if nest.network_size or nest.biological_time:
        raise InputError("NEST's kernel holds a network already: call nest.ResetKernel() first")
    builder = _Builder(nest, resolve(model, changes), nest.rng_seed if seed is None else seed)
    steps = builder.plan()
    settings = {"resolution": builder.step, "rng_seed": seed, "local_num_threads": threads}
    if builder.step / nest.ms_per_tic % 1 > 1e-6 < -builder.step / nest.ms_per_tic % 1:
        raise InputError(f"the step of {builder.step:g} ms is no multiple of NEST's tic: set nest.tics_per_ms first")
    if output is not None:
        Path(output).expanduser().mkdir(parents=True, exist_ok=True)
        settings["data_path"] = str(Path(output).expanduser().absolute())
    nest.set(**{key: value for key, value in settings.items() if value is not None})
    for step in steps:
        step()
    run, network = builder.model["Run"], NestNetwork(builder.nodes)
    network.recorders, network.time_ms = {}, builder.on_grid(run["Warmup"]) + builder.on_grid(run["Duration"])
    for name, nodes in network.items():
        files = {} if output is None else {"record_to": "ascii", "label": name.replace("/", "_")}
        network.recorders[name] = nest.Create(
            "spike_recorder", params={"start": builder.on_grid(run["Warmup"])} | files
        )
        nest.Connect(nodes, network.recorders[name], syn_spec={"delay": builder.shortest_delay})
    return network


class _Cell:
    """NEST's model for the neurons of a population, and how a spike reaches each of their receptors."""

    def __init__(self, neuron: Keys, used: set[tuple[int, bool]], exact: bool) -> None:
        """`used` holds each receptor at which something arrives, and whether that is negative."""
        self.neuron, self.capacitance = neuron, MS * neuron["Capacitance"] or _CAPACITANCE
        self.receptors = neuron["Receptors"]
        active = sorted({i for i, _ in used}) or [0]
        own = [self.receptors[i] for i in active]
        self.conducts = own[0]["Conductance"]
        if len({(r["Conductance"], r["Rise"] > 0) for r in own}) > 1:
            raise _Lacks("a neuron that mixes currents with conductances, or receptors with and without a rise")
        beta = any(r["Rise"] not in (0, r["Tau"]) for r in own)
        shape = "delta" if not own[0]["Tau"] else "beta" if beta else "alpha" if own[0]["Rise"] else "exp"
        # NEST's usual neurons have two receptors, and the sign of a weight chooses between them.
        by_sign = [[i for i in active if (i, negative) in used] for negative in (False, True)]
        if self.conducts:
            ordered = sorted(active, key=lambda i: -self.receptors[i]["Reversal"])
            by_sign = [ordered[:1], ordered[1:]]
        self.numbered = max(map(len, by_sign)) > 1
        self.ports = active if self.numbered else [(sign or active)[0] for sign in by_sign]
        synapses = f"{'cond' if self.conducts else 'psc'}_{shape}{'_multisynapse' * self.numbered}"
        self.name = f"{self._family(shape)}_{synapses}{'_ps' * exact}"

    def _family(self, shape: str) -> str:
        n, entries = self.neuron, self.neuron["Adaptation"] or []
        if n["Kind"] in ("lif", "eif"):
            if len(entries) > 1 or any(e["Threshold"] for e in entries):
                raise _Lacks("an integrate-and-fire neuron with a moving threshold or several adaptation currents")
            return "aeif" if n["Kind"] == "eif" or entries or (self.conducts and self.numbered) else "iaf"
        if n["Kind"] != "glm-exp":
            raise _Lacks(f"a spiking neuron of the kind {n['Kind']}")
        if any(e["Coupling"] for e in entries):
            raise _Lacks("a GLM neuron with a coupling")
        held = n["HasReset"] and n["Refractory"] > 0
        if shape == "delta" and (held or any(e["Current"] for e in entries)):
            raise _Lacks("a GLM neuron with instantaneous synapses, and an adaptation current or a held reset")
        if shape != "delta" and not held and (n["Refractory"] or n["HasReset"]):
            raise _Lacks("a GLM neuron with these synapses, unless it has both a reset and a refractory period")
        return "pp" if shape == "delta" else "gif"

    def arrivals(self, shares: list[float] | None, negative: bool) -> list[tuple[int, float]]:
        """Return NEST's receptor_type, and its weight for a J of 1, for each receptor that a spike reaches."""
        found = []
        for i, share in _shares(self.neuron, shares, negative):
            tau, rise = MS * self.receptors[i]["Tau"], MS * self.receptors[i]["Rise"]
            peak_time = 0 if not rise else 1 if math.isclose(rise, tau) else math.log(tau / rise) / (tau / rise - 1)
            weight = share * (self.capacitance / (tau * math.exp(peak_time)) if tau else 1)
            if self.numbered:
                found.append((self.ports.index(i) + 1, weight))
            else:
                found.append((0, -weight if self.conducts and i != self.ports[0] else weight))
        return found

    def parameters(self, threshold: Any, tau_m: Any, initial: Any, refractory: float) -> Keys:
        """Return NEST's parameters, given those constants in ms and mV that may differ between neurons."""
        n, family, entries = self.neuron, self.name.partition("_")[0], self.neuron["Adaptation"] or []
        rest, leak = n["Rest"], self.capacitance / tau_m
        p: Keys = {"C_m": self.capacitance, "I_e": 0.0}
        p |= {"tau_m": tau_m} if self.name.startswith(("iaf_psc", "pp")) else {"g_L": leak}
        for name, key in (("sfa", "Threshold"), ("stc", "Current")) if family in ("pp", "gif") else ():
            if acting := [e for e in entries if e[key]]:
                p[f"tau_{name}"] = [MS * e["Tau"] for e in acting]
                jumps = [e[key] * (self.leak(e, tau_m) if name == "stc" else 1.0) for e in acting]
                p[f"q_{name}"] = np.column_stack(np.broadcast_arrays(*jumps)) if any(map(np.ndim, jumps)) else jumps
        if family == "pp":  # it measures the voltage from the reset
            origin = n["Reset"] if n["HasReset"] else 0.0
            p |= {"c_1": 0.0, "c_2": n["C1"] * np.exp(n["C2"] * (origin - threshold)), "c_3": n["C2"]}
            return p | {
                "dead_time": refractory,
                "with_reset": n["HasReset"],
                "V_m": initial - origin,
                "I_e": -origin * leak,
            }
        p |= {"E_L": rest, "V_reset": rest + n["Reset"], "t_ref": refractory, "V_m": rest + initial}
        if family == "gif":
            p |= {"V_T_star": rest + threshold, "lambda_0": n["C1"], "Delta_V": 1 / max(n["C2"], 1e-300)}
        else:
            p["V_th"] = rest + threshold
        if family == "aeif":
            e = entries[0] if entries else {"Tau": 0.1, "Current": 0.0, "Coupling": 0.0, "AsCurrent": True}
            p |= {"a": e["Coupling"] * self.leak({"AsCurrent": True}, tau_m), "b": e["Current"] * self.leak(e, tau_m)}
            p |= {
                "tau_w": MS * e["Tau"],
                "Delta_T": n["Slope"],
                "V_peak": rest + (n["Peak"] if n["Slope"] else threshold),
            }
        times = {"tau_decay": "Tau", "tau_rise": "Rise"} if "beta" in self.name else {"tau_syn": "Tau"}
        lists = {key: [MS * self.receptors[i][field] for i in self.ports] for key, field in times.items()}
        if self.numbered and family == "iaf":  # these refuse a tau_syn that equals tau_m
            lists["tau_syn"] = [tau * (1 + 1e-13 * np.any(tau == tau_m)) for tau in lists["tau_syn"]]
        if self.conducts:
            lists["E_rev" if self.numbered else "E"] = [rest + self.receptors[i]["Reversal"] for i in self.ports]
        if self.numbered or "delta" in self.name:
            return p | (lists if self.numbered else {})
        return p | {
            f"{key}_{port}": x for key, pair in lists.items() for port, x in zip(("ex", "in"), pair, strict=True)
        }

    def leak(self, entry: Keys, tau_m: Any) -> Any:
        """Return the current in pA for 1 mV of an input or an adaptation."""
        return self.capacitance / (MS * self.neuron["TauM"] if entry["AsCurrent"] else tau_m)


def _shares(neuron: Keys, given: list[float] | None, negative: bool) -> list[tuple[int, float]]:
    if given:
        return [(i, share) for i, share in enumerate(given) if share]
    return [(len(neuron["Receptors"]) - 1 if negative else 0, 1.0)]


def _signs(section: Keys) -> set[bool]:
    """Return whether the weights of a projection or an input are negative, positive or both."""
    weight = section["Weight"]
    if section.get("Rule") == "edges":
        return {w < 0 for w in section["Edges"][2] or ()}
    return {weight["Min"] < 0, weight["Max"] <= 0 and weight["Min"] < 0} if isinstance(weight, dict) else {weight < 0}


class _Builder:
    """Plans all calls first, so that a model that NEST cannot run leaves nothing behind."""

    def __init__(self, nest: Any, model: Keys, seed: int) -> None:
        self.nest, self.model, self.random = nest, model, np.random.default_rng(seed)
        self.populations, self.inputs = model["Populations"], model["Inputs"] or []
        self.projections = [p for p in model["Projections"] or [] if p["Rule"] != "edges" or p["Edges"][0]]
        self.step, self.exact = round(MS * model["Run"]["Step"], 12), model["Run"]["Timing"] == "exact"
        self.nodes: dict[str, Any] = {}
        self.cells: dict[int, _Cell] = {}
        self.tau_m: dict[int, Any] = {}
        # A shorter delay for the devices would make the threads meet more often than the network needs.
        delays = [min(p["Edges"][3]) if p["Rule"] == "edges" else p["Delay"]["Min"] for p in self.projections]
        self.shortest_delay = max(self.on_grid(min(delays, default=1e-3)), self.step)

    def on_grid(self, seconds: Any) -> Any:
        """Return the nearest whole number of steps, in ms."""
        return np.round(np.floor(MS * np.asarray(seconds) / self.step + 0.5 + 1e-9) * self.step, 12).tolist()

    def plan(self) -> list[Step]:
        neurons, others, lacks = list[Step](), list[Step](), dict[str, list[str]]()

        def add(steps: list[Step], planned: Iterator[Step], population: int) -> None:
            try:
                steps += planned
            except _Lacks as error:
                lacks.setdefault(str(error), []).append(self.populations[population]["Name"])

        for i, population in enumerate(self.populations):
            add(neurons, self._neurons(i), i)
            if population["Neuron"]["Kind"] == "poisson":
                source = population["Neuron"]
                add(others, self._generator(i, source, source["Rate"], [(0, 1.0)]), i)
        for i, projection in enumerate(self.projections):
            if projection["To"] in self.cells:
                add(others, self._projection(i, projection), projection["To"])
        for entry in self.inputs:
            if entry["To"] in self.cells:
                add(others, self._input(entry), entry["To"])
        if lacks:
            lines = (f"\n- {what}, for {', '.join(dict.fromkeys(names))}" for what, names in lacks.items())
            raise InputError("NEST cannot run this model, since it lacks:" + "".join(lines))
        return neurons + others  # so that the neurons count from 1 in the model's order

    def _of(self, population: int) -> Any:
        return self.nodes[self.populations[population]["Name"]]

    def _neurons(self, index: int) -> Iterator[Step]:
        name, size, n = (self.populations[index][key] for key in ("Name", "Size", "Neuron"))
        parameters: Any = None
        if n["Kind"] == "poisson":
            model = "parrot_neuron" + "_ps" * self.exact
        elif n["Kind"] == "replay":
            model, trains = "spike_train_injector", [list[float]() for _ in range(size)]
            for neuron, time in zip(n["Spikes"]["Neurons"] or (), n["Spikes"]["Times"] or (), strict=True):
                trains[neuron].append(max(MS * time, 1e-9) if self.exact else max(self.on_grid(time), self.step))
            parameters = [{"spike_times": train, "precise_times": self.exact} if train else {} for train in trains]
        else:
            sections = [
                s for s in (*self.projections, *self.inputs) if s["To"] == index and s.get("Kind") != "constant"
            ]
            used = {(i, sign) for s in sections for sign in _signs(s) for i, _ in _shares(n, s["Shares"], sign)}
            cell = _Cell(n, used, self.exact)
            if (model := cell.name) not in self.nest.node_models:
                raise _Lacks(f"a neuron model {model}")
            if self.exact and not math.isclose(refractory := MS * n["Refractory"], self.on_grid(n["Refractory"])):
                raise _Lacks(f"a refractory period of {refractory:g} ms, which is no multiple of the step")
            threshold, tau_m = (
                self._drawn(n[f"Drawn{key}"], size) if n[f"Drawn{key}"]["Kind"] != FIXED else n[key]
                for key in ("Threshold", "TauM")
            )
            self.cells[index], self.tau_m[index] = cell, MS * tau_m
            parameters = cell.parameters(
                threshold, MS * tau_m, self._drawn(n["Initial"], size), self.on_grid(n["Refractory"])
            )
            for entry in self.inputs:
                if entry["To"] == index and _is_steady(entry):
                    parameters["I_e"] = parameters["I_e"] + self._current(entry)
            parameters = _for_each(parameters, size)
        yield lambda: self.nodes.update({name: self.nest.Create(model, size, parameters)})

    def _drawn(self, value: Keys, size: int) -> Any:
        """Draw a value for each neuron. NumPy does it, since other parameters depend on the draws."""
        if value["Kind"] in (FIXED, EACH):
            return value["Mean"] if value["Kind"] == FIXED else np.array(value["Values"], np.float64)
        values: Floats = np.full(size, np.nan)
        while (missing := ~((values >= value["Min"]) & (values <= value["Max"]))).any():
            values[missing] = _draw(value, lambda kind, a, b: getattr(self.random, kind)(a, b, missing.sum()))
        return values

    def _parameter(self, value: Keys, unit: float) -> Any:
        """Return the number, or the NEST parameter that draws a value for each synapse."""
        if value["Kind"] == FIXED:
            return float(unit * value["Mean"])
        drawn = _draw(value, lambda kind, a, b: getattr(self.nest.random, kind)(float(a), float(b)))
        if value["Kind"] != UNIFORM:
            drawn = self.nest.math.redraw(drawn, float(value["Min"]), float(value["Max"]))
        return drawn * float(unit)

    def _current(self, entry: Keys) -> Any:
        index, cell = entry["To"], self.cells[entry["To"]]
        return self._drawn(entry["Mean"], self.populations[index]["Size"]) * cell.leak(entry, self.tau_m[index])

    def _projection(self, number: int, p: Keys) -> Iterator[Step]:
        cell, nest = self.cells[p["To"]], self.nest
        if p["Rule"] == "edges":
            yield from self._edges(p, cell)
            return
        arrivals = [cell.arrivals(p["Shares"], sign) for sign in _signs(p)]
        if arrivals[0] != arrivals[-1]:
            raise _Lacks("a way to scale drawn weights by their sign")
        if len(arrivals[0]) > 1 and (p["Weight"]["Kind"], p["Delay"]["Kind"]) != (FIXED, FIXED):
            raise _Lacks("a synapse that feeds several receptors with one drawn weight or delay")
        rule = {
            "probability": {"rule": "pairwise_bernoulli", "p": float(p["Probability"])},
            "indegree": {"rule": "fixed_indegree", "indegree": p["Indegree"], "allow_multapses": p["Multapses"]},
            "total": {"rule": "fixed_total_number", "N": p["Total"]},
        }[p["Rule"]] | {"allow_autapses": not p["NoAutapses"]}
        fixed_delay = p["Delay"]["Kind"] == FIXED
        off_grid = self._off_grid([p["Delay"]["Mean"]]) if fixed_delay else self.exact
        own_delay = off_grid and fixed_delay and len(self.projections) <= _MOST_SYNAPSE_MODELS
        if off_grid and not own_delay:
            warn(NoteWarning("NEST rounds these delays to the step, and exact timing does not."))
        if own_delay and MS * p["Delay"]["Mean"] < self.step:
            raise _Lacks("a delay below the step")

        def synapse(receptor: int, unit: float) -> Keys:
            """Choose NEST's smallest synapse. A model holds 2²⁷ on a thread, so each projection gets its own."""
            spec = {"weight": self._parameter(p["Weight"], unit), "receptor_type": receptor}
            spec["delay"] = self.on_grid(p["Delay"]["Mean"]) if fixed_delay else self._parameter(p["Delay"], MS)
            compact = not receptor and nest.network_size / nest.total_num_virtual_procs < _COMPACT_TARGETS
            kind, common = "static_synapse", {}
            if len(self.projections) * len(arrivals[0]) > _MOST_SYNAPSE_MODELS:
                return spec | {"synapse_model": kind + "_hpc" * compact}
            if own_delay:
                kind, common = "cont_delay_synapse", {"delay": MS * p["Delay"]["Mean"]}
            elif p["Weight"]["Kind"] == FIXED:
                kind, common = "static_synapse_hom_w", {"weight": spec["weight"]}
            name = f"projection_{number + 1}_{len(nest.synapse_models)}"
            name += f"{PROBABILITY_MARK}{p['Probability']!r}" * (p["Rule"] == "probability")
            nest.CopyModel(kind + "_hpc" * compact, name, common)
            return {key: x for key, x in spec.items() if key not in common} | {"synapse_model": name}

        yield lambda: nest.Connect(
            self._of(p["From"]), self._of(p["To"]), rule, nest.CollocatedSynapses(*(synapse(*a) for a in arrivals[0]))
        )

    def _off_grid(self, delays: Any) -> bool:
        return self.exact and not np.allclose(MS * np.asarray(delays), self.on_grid(delays), rtol=1e-9, atol=0)

    def _edges(self, p: Keys, cell: _Cell) -> Iterator[Step]:
        sources, targets, weights, delays = (np.array(column, np.float64) for column in p["Edges"])
        if self._off_grid(delays):
            warn(NoteWarning("NEST rounds these delays to the step, and exact timing does not."))

        def connect(rows: Any, receptor: int, unit: float) -> Step:
            spec = {"weight": unit * weights[rows], "delay": np.maximum(self.on_grid(delays[rows]), self.step)}
            spec |= {"synapse_model": "static_synapse", "receptor_type": np.full(rows.sum(), receptor)}
            first = np.cumsum([1, *(population["Size"] for population in self.populations)])
            ends = sources[rows].astype(np.int64) + first[p["From"]], targets[rows].astype(np.int64) + first[p["To"]]
            return lambda: self.nest.Connect(*ends, "one_to_one", spec)

        for sign in sorted(_signs(p)):
            yield from (connect((weights < 0) == sign, *arrival) for arrival in cell.arrivals(p["Shares"], sign))

    def _input(self, entry: Keys) -> Iterator[Step]:
        index, cell = entry["To"], self.cells[entry["To"]]
        if entry["Kind"] == "poisson":
            arrivals = [
                (port, unit * entry["Weight"]) for port, unit in cell.arrivals(entry["Shares"], entry["Weight"] < 0)
            ]
            yield from self._generator(index, entry, entry["Sources"] * entry["Rate"], arrivals)
            return
        if cell.receptors[_shares(cell.neuron, entry["Shares"], False)[0][0]]["Conductance"] and (
            entry["Shares"] or entry["Kind"] == "gaussian"
        ):
            raise _Lacks("a generator of a constant or noisy conductance")
        if not _is_steady(entry) and np.any(current := self._current(entry)):
            models = {None: "dc_generator", "sine": "ac_generator", "table": "step_current_generator"}
            uniform = np.ndim(current) == 0
            weight = 1.0 if uniform else np.reshape(current, (-1, 1))
            yield self._device(index, entry, models, "amplitude", float(current) if uniform else 1.0, [(0, weight)])
        if entry["Kind"] == "gaussian":
            noise = entry["Noise"]
            if noise["Kind"] != "white" and (noise["Kind"], noise["CV"]) != ("gamma", 1):  # Poisson trains are white
                raise _Lacks(f'a generator of noise = "{noise["Kind"]}"')
            filtered = "delta" not in cell.name
            if filtered and (cell.name != "iaf_psc_exp" or len(_shares(cell.neuron, entry["Shares"], False)) > 1):
                raise _Lacks(f"a way to pass noise through the synapses of {cell.name}")
            density = noise["SD"] ** 2 * noise["Tau"] if noise["Kind"] == "white" else noise["Gain"] * noise["Rate"]
            sd = math.sqrt(MS * density / self.step) * cell.leak({"AsCurrent": True}, None)
            sd /= filtered_share(MS * cell.receptors[cell.ports[0]]["Tau"], self.step) if filtered else 1
            yield self._device(index, entry, {None: "noise_generator"}, "std", sd, [(int(filtered), 1.0)])

    def _generator(self, index: int, entry: Keys, rate: float, arrivals: list[tuple[int, Any]]) -> Iterator[Step]:
        models: dict[str | None, str] = {None: "poisson_generator" + "_ps" * self.exact}
        if not self.exact:
            models |= {"sine": "sinusoidal_poisson_generator", "table": "inhomogeneous_poisson_generator"}
        yield self._device(index, entry, models, "rate", float(rate), arrivals)

    def _device(
        self,
        index: int,
        entry: Keys,
        models: dict[str | None, str],
        key: str,
        size: float,
        arrivals: list[tuple[int, Any]],
    ) -> Step:
        """Plan a generator whose output arrives at the model's times. `models` has one for each kind of modulation."""
        m, span, nest = entry.get("Modulation"), entry["Active"], self.nest
        if (model := models.get(m and m["Kind"])) is None:
            raise _Lacks(f'a {models[None]} with the modulation "{m and m["Kind"]}"')
        hop = self.shortest_delay if _is_steady(entry) else self.step
        delay = hop * (1 + (len(arrivals) > 1))
        p: Keys = {"start": max(self.on_grid(span["Start"] - delay / MS), 0.0)}
        if span["Stop"]:
            p["stop"] = max(self.on_grid(span["Stop"] - delay / MS), p["start"])
        if not m:
            p |= {key: size} | ({"dt": self.step} if key == "std" else {})
        elif m["Kind"] == "sine":
            p |= {"rate" if key == "rate" else "offset": size, "amplitude": size * m["Depth"]}
            p |= {"frequency": float(m["Frequency"]), "phase": math.degrees(m["Phase"]) + 0.36 * m["Frequency"] * delay}
        else:  # a ramp becomes a stair for each step
            first, last = (max(round((MS * time - delay) / self.step), 1) for time in (m["Times"][0], m["Times"][-1]))
            times = np.union1d([1], np.arange(first, last + 1)) * self.step
            values = size * np.interp((times + delay + self.step / 2) / MS, m["Times"], m["Factors"])
            changes = np.diff(values, prepend=0) != 0
            p |= {f"{key}_times": self.on_grid(times[changes] / MS), f"{key}_values": values[changes].tolist()}

        def build() -> None:
            source, rule = nest.Create(model, params={k: x for k, x in p.items() if x != []}), "all_to_all"
            if len(arrivals) > 1:  # a generator would give each receptor other spikes
                parrots = nest.Create("parrot_neuron", self.populations[index]["Size"])
                nest.Connect(source, parrots, syn_spec={"delay": hop})
                source, rule = parrots, "one_to_one"
            for receptor, weight in arrivals:
                nest.Connect(source, self._of(index), rule, {"weight": weight, "delay": hop, "receptor_type": receptor})

        return build


def _is_steady(entry: Keys) -> bool:
    return not (entry["Active"]["Start"] or entry["Active"]["Stop"] or entry.get("Modulation"))


def _draw(value: Keys, draw: Callable[[str, float, float], Any]) -> Any:
    """Draw without the limits. NumPy and NEST name their distributions alike."""
    if value["Kind"] == UNIFORM:
        return draw("uniform", value["Min"], value["Max"])
    if value["Kind"] == NORMAL:
        return draw("normal", value["Mean"], value["SD"])
    size = value["Mean"] - value["Shift"]
    variance = math.log1p((value["SD"] / size) ** 2)
    drawn = draw("lognormal", math.log(abs(size)) - variance / 2, math.sqrt(variance))
    return drawn * math.copysign(1, size) + float(value["Shift"])


def _for_each(parameters: Keys, size: int) -> Any:
    """Return one dict for all neurons, or one for each if any parameter is an array."""
    own = {key: x.tolist() for key, x in parameters.items() if isinstance(x, np.ndarray) and x.ndim}
    common = {
        key: x if isinstance(x, bool) else np.asarray(x, np.float64).tolist()
        for key, x in parameters.items()
        if key not in own
    }
    return [common | {key: column[i] for key, column in own.items()} for i in range(size)] if own else common
