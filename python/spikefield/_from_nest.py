"""Writes down the network in NEST's kernel as a model."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from . import _nest_nodes as nodes
from ._call import Call
from ._distributions import FEWEST_DRAWS, Distribution, are_correlated, quantity, recognize, roundest
from ._errors import InputError, NoteWarning, warn
from ._model import ModelLike
from ._modeldict import ModelDict
from ._nest_kernel import Kernel, Populations, evenly, name_nodes, refusal
from ._nest_nodes import Keys
from ._nest_synapses import (
    FEWEST_SAMPLED,
    MOST_LISTED,
    SAMPLED_TARGETS,
    NoRule,
    Pair,
    Projection,
    Synapses,
    projections,
    settle_counts,
    settle_distributions,
    settle_probabilities,
    shared_indegree,
)
from ._units import Floats, Integers


def from_nest(populations: Mapping[str, Any] | None = None) -> ModelDict:
    """Return the network in NEST's kernel as a model: a dict that every call takes, and that `save` writes to a file.

    `populations` maps names to NodeCollections. Neurons that it leaves out are divided by their parameters, their
    inputs, the sign of their synapses and their recorders. An InputError names whatever a model cannot express, and a
    NoteWarning whatever it can only approximate. docs/nest.md lists the models and devices.
    """
    kernel = Kernel()
    return Translation(kernel, kernel.populations(populations)).checked()


def resolve(model: ModelLike, keywords: Mapping[str, Any]) -> Any:
    """Return a model as the program understands it: the fields of Go's models.Model, in s, Hz, mV and nF."""
    call = Call({**keywords, "progress": False}, model)
    return call.run_on_model("models", resolved=True).data


class Translation:
    """The model of a kernel with given populations, and notes on what it approximates."""

    def __init__(self, kernel: Kernel, populations: Populations) -> None:
        self.kernel, self.populations = kernel, populations
        self.notes: list[str] = []
        self.rules: dict[tuple[str, str], list[Projection]] = {}
        self.lists: dict[tuple[str, str], Synapses] = {}
        self._ports: dict[str, dict[Any, str]] = {}  # the name of each, for the populations that need one
        self._check_alike()
        self._read_wiring()
        types: dict[str, Keys] = {}
        entries, inputs = [], []
        for name, members in populations.items():
            try:
                neuron, own = (self._source(name), []) if kernel.is_source(members[0]) else self._neuron(name)
            except nodes.Inexpressible as error:
                raise refusal([f"{kernel.model[members[0]]} ({name_nodes(members)}) has {error}"]) from None
            entry = {"name": name, "size": len(members), "neuron": next((k for k in types if types[k] == neuron), name)}
            types[str(entry["neuron"])] = neuron
            entries.append(entry if kernel.is_source(members[0]) else entry | {"initial": self._initial(name)})
            inputs += [{"to": name} | keys for keys in own]
        self.model = ModelDict(name="nest", description=self._description(), run=self._run(types), neuron=types)
        self.model |= {
            "population": entries,
            "projection": _joined(list(self._projections())),
            "input": _joined(inputs),
        }

    def checked(self) -> ModelDict:
        """Return the model, once the program has accepted it and the user has had the notes."""
        try:
            Call({"progress": False}, self.model)._outline  # noqa: B018 (it runs the program)
        except InputError as error:
            raise refusal(str(error).splitlines()) from None
        for note in dict.fromkeys(self.notes):
            warn(NoteWarning(note))
        return self.model

    def _check_alike(self) -> None:
        problems = []
        for (name, members), (key, column, drawable) in itertools.product(
            self.populations.items(), self.kernel.columns()
        ):
            if not drawable and len(values := np.unique(column[members])) > 1:
                problems.append(
                    f"{key} varies within {name} ({name_nodes(members)}), from {values[0]} to {values[-1]}; "
                    "only thresholds, tau_m and currents may"
                )
        if problems:
            raise refusal(problems)

    def _read_wiring(self) -> None:
        kernel, reader, groups = self.kernel, self.kernel.reader, self.populations.values()
        kernel.sample_sources(groups)
        if not reader.as_source[kernel.is_member].all():
            counts = (max(SAMPLED_TARGETS * len(g) // kernel.is_member.sum(), FEWEST_SAMPLED) for g in groups)
            chosen = [evenly(g[reader.as_source[g]], count) for g, count in zip(groups, counts, strict=True)]
            reader.read_targets(np.concatenate(chosen))
        if not self._recognize():
            if reader.total > MOST_LISTED:
                cause = "some neurons are wired unlike the others: give them populations of their own"
                raise refusal([f"the kernel's count of synapses does not fit a sample of them, so {cause}"])
            reader.read_sources(np.flatnonzero(kernel.is_member))
            self._recognize()

    def _recognize(self) -> bool:
        """Find each projection's rule or list, and return whether they account for all synapses."""
        kernel, reader, names = self.kernel, self.kernel.reader, list(self.populations)
        rows, index = kernel.between_members(reader.rows), np.zeros(kernel.size, np.int64)
        for i, members in enumerate(self.populations.values()):
            index[members] = i
        self.rules, self.lists, room, notes, unruly = {}, {}, float(MOST_LISTED), list[str](), []
        rows, divided = self._divide_indegrees(rows, index)
        codes, counts = index[rows["source"]] * len(names) + index[rows["target"]], kernel.synapse_counts.copy()
        for places in _places(codes):
            code, own = codes[places[0]], rows[places]
            key = names[code // len(names)], names[code % len(names)]
            sources, targets = self.populations[key[0]], self.populations[key[1]]
            if kernel.is_source(targets[0]):
                raise refusal([f"{self._name(key)} make parrots repeat neurons, and not generators"])
            pair = Pair(sources, targets, sources[reader.as_source[sources]], targets[reader.as_target[targets]])
            if pair.coverage < 1:
                try:
                    self.rules[key] = projections(pair, own, kernel.step)
                    continue
                except NoRule as error:
                    if (room := room - len(own) / pair.coverage) < 0:
                        advice = "if these neurons form several populations, name them"
                        problem = f"{self._name(key)} fit no rule, since {error}, and there are too many to list"
                        raise refusal([f"{problem}; {advice}"]) from None
            unruly.append((key, own, pair.coverage))
        for key, own, coverage in unruly:  # these are judged by all their synapses
            sources, targets = self.populations[key[0]], self.populations[key[1]]
            if coverage < 1:
                batches = np.array_split(sources, 1 + int(len(own) / coverage) // 500_000)
                own = np.concatenate([reader.fetch(source=batch, target=targets) for batch in batches])
            try:
                self.rules[key] = projections(Pair(sources, targets, sources, targets), own, kernel.step)
            except NoRule as error:
                self.lists[key] = own
                counts -= np.bincount(own["model"], minlength=len(counts))
                if len(own) >= FEWEST_DRAWS:
                    notes.append(f"The model lists {self._name(key)} one by one, since {error}.")
        for key, rules in divided:
            self.rules.setdefault(key, []).extend(rules)
        found = [twin for rules in self.rules.values() for p in rules for twin in (p, *p.twins)]
        if not all(settle_counts([p for p in found if p.rows["model"][0] == i], n) for i, n in enumerate(counts)):
            return False
        settle_probabilities([p for p in found if p.rule == "probability"], reader.models)
        settle_distributions(found, "weight", 0.0)
        settle_distributions(found, "delay", kernel.step)
        if divided:
            self.notes.append(
                f"NEST drew one fixed indegree from {', '.join(dict.fromkeys(key[0] for key, _ in divided))} together. "
                "The model gives each its mean share, which in NEST varies from target to target."
            )
        self.notes += notes[:3] + [f"It lists {len(notes) - 3} more projections."] * (len(notes) > 3)
        # A round number was most likely recognized exactly.
        rough = [p for p in found if p.variance > 1 and float(f"{p.wiring()[p.rule]:.2g}") != p.wiring()[p.rule]]
        if rough:
            worst = max(math.sqrt(p.variance) / p.count for p in rough)
            self.notes.append(f"The numbers of synapses come from a sample, with standard errors of up to {worst:.1%}.")
        return True

    def _divide_indegrees(
        self, rows: Synapses, index: Integers
    ) -> tuple[Synapses, list[tuple[tuple[str, str], list[Projection]]]]:
        """Take out the synapses of each fixed indegree that spans several sources, as when some get a stimulus."""
        reader, names = self.kernel.reader, list(self.populations)
        kinds = np.column_stack([index[rows["target"]], rows["model"], rows["receptor"], rows["weight"] < 0])
        kinds = np.ravel_multi_index(tuple(kinds.T), tuple(kinds.max(axis=0, initial=0) + 1))
        kept, found, whole = np.ones(len(rows), bool), [], reader.as_source[self.kernel.is_member].all()
        for places in _places(kinds):
            own = rows[places]
            target = names[index[own["target"][0]]]
            targets = self.populations[target]
            known = targets if whole else targets[reader.as_target[targets]]
            if len(senders := [names[i] for i in np.unique(index[own["source"]])]) > 1:
                parts = [self.populations[name] for name in senders]
                sources = np.sort(np.concatenate(parts))
                pair = Pair(sources, targets, sources[reader.as_source[sources]], known)
                if divided := shared_indegree(pair, parts, own, self.kernel.step):
                    kept[places] = False
                    found += [((name, target), rules) for name, rules in zip(senders, divided, strict=True)]
        return rows[kept], found

    def _name(self, key: tuple[str, str]) -> str:
        return "the synapses from {} to {}".format(*(f"{name} ({name_nodes(self.populations[name])})" for name in key))

    def _source(self, name: str) -> Keys:
        members, trains = self.populations[name], self.kernel.trains
        drives = [
            (json.loads(key), sizes[members[0]]) for key, sizes in self.kernel.drives.items() if sizes[members[0]]
        ]
        spikes = [[i, quantity(time, "ms")] for i, node in enumerate(members.tolist()) for time in trains.get(node, ())]
        if len(drives) + bool(spikes) > 1:
            raise nodes.Inexpressible("generators with different courses in time; give each its own parrots")
        if spikes:
            return {"kind": "replay", "spikes": spikes}
        keys, rate = drives[0] if drives else ({}, 0.0)
        return {"kind": "poisson", "rate": quantity(rate, "Hz")} | _timing(keys)

    def _neuron(self, name: str) -> tuple[Keys, list[Keys]]:
        """Return the keys of a population's neuron, and those of its inputs."""
        kernel, members = self.kernel, self.populations[name]
        model, c = kernel.model[members[0]], kernel.constants(members[0])
        drives = {key: sizes[members] for key, sizes in kernel.drives.items() if sizes[members].any()}
        tau_m = kernel.values["tau_m"][members] if "tau_m" in c else c["C_m"] / kernel.values["g_L"][members]
        columns = {key: (sizes, "pA") for key, sizes in drives.items() if json.loads(key)["kind"] == "constant"}
        columns["tau_m"] = tau_m, "ms"
        for key in c.keys() & {"V_th", "V_T_star"}:
            columns["threshold"] = kernel.values[key][members], "mV"
        related = any(are_correlated(a[0], b[0]) for a, b in itertools.combinations(columns.values(), 2))
        floors = {"tau_m": 0.0} | ({"threshold": c["V_reset"]} if "V_th" in c else {})
        values = {key: _per_neuron(*column, related, floors.get(key, -math.inf)) for key, column in columns.items()}
        neuron = nodes.membrane(model, c, kernel.step, self.notes)
        neuron |= {key: values[key] for key in ("tau_m", "threshold") if key in values}

        ports = {port for key, rules in self.rules.items() if key[1] == name for p in rules for port in _ports(p)}
        ports |= {port for pair, rows in self.lists.items() if pair[1] == name for port, _ in _by_port(rows)}
        inputs = [(json.loads(key), key) for key in drives]
        ports |= {(keys["port"], keys["weight"] < 0) for keys, _ in inputs if keys["kind"] == "poisson"}
        ports |= {(0, False) for keys, _ in inputs if keys["kind"] == "gaussian" and keys["port"]}
        receptors: dict[Any, tuple[str, Keys]] = {port: nodes.receptor(model, c, port) for port in sorted(ports)}
        for keys, _ in inputs:
            if keys["kind"] == "gaussian" and not keys["port"] and ports and "delta" not in model:
                receptors[f"noise{keys['dt']}"] = f"noise{len(receptors)}", {"tau": quantity(keys["dt"] / 2, "ms")}
        synapses, self._ports[name] = nodes.synapses(receptors)
        if synapses != {"tau_s": "0 ms"} or neuron["kind"] != "glm":
            neuron |= synapses

        written = []
        for keys, key in inputs:
            size, own = drives[key][0], {"kind": keys["kind"]}
            if keys["kind"] == "constant":
                own["mean"] = values[key]
            elif keys["kind"] == "poisson":
                own |= {"rate": quantity(size, "Hz"), "weight": _weight(keys["weight"], model)}
                own |= self._receptor(name, (keys["port"], keys["weight"] < 0))
            else:
                own |= self._noise(name, keys, math.sqrt(size) / c["C_m"], _typical(values["tau_m"], tau_m))
            written.append(own | _timing(keys))
        return neuron, written

    def _noise(self, name: str, keys: Keys, slope: float, tau_m: float) -> Keys:
        """Describe a current that is drawn anew after each `dt`, given the SD of the voltage's slope under it."""
        dt, own_port = keys["dt"], f"noise{keys['dt']}" in self._ports[name]
        receptor = self._receptor(name, f"noise{dt}" if own_port else (0, False))
        if coarse := dt > 1.5 * self.kernel.step or own_port:
            self.notes.append(
                f"A noise_generator holds each value for {dt:g} ms. The model has a current of the same variance and "
                f"the same power at low frequencies, whose correlation decays in {dt / 2:g} ms."
            )
        if coarse and not own_port:
            return {"noise": "ou", "sd": quantity(slope * tau_m, "mV"), "tau": quantity(dt / 2, "ms")} | receptor
        return {"noise": "white", "amplitude": quantity(slope * math.sqrt(dt * tau_m), "mV")} | receptor

    def _receptor(self, name: str, port: Any) -> Keys:
        return {"receptor": self._ports[name][port]} if self._ports[name] else {}

    def _initial(self, name: str) -> Any:
        members, values = self.populations[name], self.kernel.values
        voltages = values["V_m"][members]
        if self.kernel.nest.biological_time == 0:
            if started := [key for key in nodes.STATE if key in values and values[key][members].any()]:
                self.notes.append(f"In {name}, the model starts {' and '.join(started)} at zero, and NEST does not.")
        elif np.ptp(voltages) > 0.01:  # the initial voltages are gone, so the present ones stand in for them
            limits = math.floor(voltages.min() * 100) / 100, math.ceil(voltages.max() * 100) / 100
            return Distribution("normal", *limits, round(voltages.mean(), 3), round(voltages.std(), 6)).written("mV")
        return _per_neuron(voltages, "mV")

    def _projections(self) -> Iterator[Keys]:
        for source, target in itertools.product(self.populations, repeat=2):
            ends, model = {"from": source, "to": target}, self.kernel.model[self.populations[target][0]]
            for p in self.rules.get((source, target), []):
                weight, receptor = p.weight, self._receptor(target, _ports(p)[0])
                if p.twins:
                    weights = [float(twin.rows["weight"][0]) for twin in (p, *p.twins)]
                    weight, shares = sum(weights), dict.fromkeys(self._ports[target].values(), 0.0)
                    for port, own in zip(_ports(p), weights, strict=True) if shares else ():
                        shares[self._ports[target][port]] += own / weight
                    receptor = {"receptor": {name: share for name, share in shares.items() if share}} if shares else {}
                delay = p.delay.written("ms") if isinstance(p.delay, Distribution) else quantity(p.delay, "ms")
                yield ends | p.wiring() | {"weight": _weight(weight, model), "delay": delay} | receptor
            if (rows := self.lists.get((source, target))) is not None:
                for port, part in _by_port(rows) if self._ports[target] else [((0, False), rows)]:
                    unit = nodes.weight_unit(model)
                    edges = {end: np.searchsorted(self.populations[ends[key]], part[end]) for key, end in _ENDS}
                    edges[f"weight_{unit}"] = np.abs(part["weight"]) if unit == "nS" else part["weight"].copy()
                    yield ends | {"edges": edges | {"delay_ms": part["delay"].copy()}} | self._receptor(target, port)

    def _run(self, types: Mapping[str, Keys]) -> Keys:
        kernel = self.kernel
        run = {"step": quantity(kernel.step, "ms")}
        recorders = [kernel.devices[node] for node, watched in kernel.watched.items() if len(watched)]
        start = max((status["origin"] + status["start"] for status in recorders), default=0.0)
        end = min((status["origin"] + status["stop"] for status in recorders), default=math.inf)
        end = min(end, kernel.nest.biological_time or math.inf)
        if not 0 < start < end:
            start = round(min(1000, end / 5) / kernel.step) * kernel.step
        run["warmup"] = quantity(start, "ms")
        if end < 1e300:
            run["duration"] = quantity(end - start, "ms")
        precise = {"_ps" in kernel.model[m[0]][7:] for m in self.populations.values() if not kernel.is_source(m[0])}
        has_parts = any(
            "receptor" in t or {type(t.get("tau_m")), type(t.get("threshold"))} & {dict} for t in types.values()
        )
        if precise == {True} and not has_parts:
            run["timing"] = "exact"
            if {"poisson_generator", "sinusoidal_poisson_generator", "parrot_neuron"} & set(kernel.model):
                self.notes.append("NEST's Poisson spikes lie on the grid here, and those of the model do not.")
        elif True in precise:
            self.notes.append(
                "The model runs on the grid, since exact timing covers only networks of plain LIF neurons."
            )
        return run

    def _description(self) -> str:
        kernel = self.kernel
        read, neurons = kernel.reader.as_source[kernel.is_member].sum(), kernel.is_member.sum()
        text = f"Read from NEST {kernel.nest.__version__}"
        if read < neurons:
            text += f", with rules from the synapses of {read:,} of its {neurons:,} neurons"
        if time := kernel.nest.biological_time:
            text += f". The initial voltages have the mean and SD of those at {time:g} ms"
        return text


_ENDS = (("from", "source"), ("to", "target"))


def _places(labels: Any) -> list[Integers]:
    """Return where each label occurs."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []


def _timing(keys: Keys) -> Keys:
    return {key: keys[key] for key in ("start", "stop", "modulation") if key in keys}


def _ports(p: Projection) -> list[nodes.Port]:
    return [(int(twin.rows["receptor"][0]), bool(twin.rows["weight"].min() < 0)) for twin in (p, *p.twins)]


def _by_port(rows: Synapses) -> list[tuple[nodes.Port, Synapses]]:
    codes = 2 * rows["receptor"] + (rows["weight"] < 0)
    return [((code // 2, bool(code % 2)), rows[codes == code]) for code in np.unique(codes).tolist()]


def _weight(weight: Distribution | float, model: str) -> Any:
    """Write a weight. Onto a conductance, its sign has only chosen the receptor."""
    unit = nodes.weight_unit(model)
    if not isinstance(weight, Distribution):
        return quantity(abs(weight) if unit == "nS" else weight, unit)
    if unit == "nS" and (weight.mean or weight.low) < 0:
        weight = replace(weight, low=-weight.high, high=-weight.low, mean=-weight.mean)
    return weight.written(unit)


def _per_neuron(values: Floats, unit: str, listed: bool = False, above: float = -math.inf) -> Any:
    """Write one value, a distribution or a list. The draws of a distribution must all lie `above` some value."""
    if np.ptp(values) <= 1e-9 * abs(values[0]):
        return quantity(values[0], unit)
    if listed or (found := recognize(values)) is None:
        return {"each": [quantity(value, unit) for value in values]}
    if max(found.low, found.mean - 7 * found.sd) <= above < values.min() and above > -math.inf:
        found = replace(found, low=roundest((above + values.min()) / 2, (values.min() - above) / 20))
    return found.written(unit)


def _typical(written: Any, values: Floats) -> float:
    """Return the τ_m for which a model file gives the size of a noise."""
    centres = [written[kind][0] for kind in ("normal", "lognormal") if isinstance(written, dict) and kind in written]
    return float(centres[0].split()[0]) if centres else float(values.mean())


def _joined(sections: list[Keys]) -> list[Keys]:
    """Write sections that differ only in their target as one."""
    joined: dict[str, Keys] = {}
    for i, section in enumerate(sections):
        key = str(i) if "edges" in section else json.dumps(section | {"to": None})
        joined.setdefault(key, section | {"to": []})["to"].append(section["to"])
    return [section | {"to": section["to"][0]} if len(section["to"]) == 1 else section for section in joined.values()]
