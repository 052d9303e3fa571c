"""Reads the nodes in NEST's kernel, and divides them into populations."""

from __future__ import annotations

import functools
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _nest_nodes as nodes
from ._errors import InputError, optional
from ._flags import _ranges
from ._nest_synapses import FEWEST_SAMPLED, MOST_LISTED, READ_WHOLE, SAMPLED_SYNAPSES, Reader, Synapses
from ._units import Floats, Integers, is_from

Populations = dict[str, Integers]  # the ascending nodes of each
STEADY = json.dumps({"kind": "constant"})  # the key of the drive that holds I_e
_MOST_VALUES = 16  # of a constant that cannot be drawn; each then gets a population
_MOST_DRIVES = 256
_EXCITES, _INHIBITS = 1, 2


def name_nodes(numbers: Iterable[int]) -> str:
    listed = _ranges(numbers).split(",")
    single = len(listed) == 1 and "-" not in listed[0]
    return f"node{'' if single else 's'} {', '.join(listed[:4])}{', …' if len(listed) > 4 else ''}"


def refusal(problems: list[str]) -> InputError:
    lines = [*problems[:10], *([f"and {len(problems) - 10} more"] if problems[10:] else [])]
    return InputError("a model file cannot express this network of NEST:" + "".join(f"\n- {line}" for line in lines))


class Kernel:
    """What is known of each node. Every array here is indexed by NEST's number of the node."""

    def __init__(self) -> None:
        self.nest = nest = optional("nest", "reading NEST's kernel")
        if nest.num_processes > 1:
            raise InputError("under MPI each process knows only a part of the network: build it in one process")
        self.step: float = nest.resolution
        self.size: int = nest.network_size + 1
        self.reader = Reader(nest)
        self.model = np.full(self.size, "", object)  # NEST's own name, not that of a copy
        self.values: dict[str, NDArray[Any]] = defaultdict(lambda: np.zeros(self.size))  # of each parameter
        self.drives: dict[str, Floats] = defaultdict(lambda: np.zeros(self.size))  # by an input's keys, as JSON
        self.trains: dict[int, list[float]] = defaultdict(list)  # of the nodes that replay spikes
        self.is_member = np.zeros(self.size, bool)  # of some population
        self.devices: dict[int, dict[str, Any]] = {}
        self.watched: dict[int, Integers] = {}  # by each spike recorder
        self.synapse_counts = np.array([model["num_connections"] for model in self.reader.models], np.int64)
        self._faults: dict[str, list[int]] = defaultdict(list)
        self._read_nodes()
        problems = [self._name_plastic(i) for i in self.reader.plastic()]
        if not (problems or self._faults):
            self._read_devices()
        if nest.GetKernelStatus("structural_plasticity_synapses"):
            problems.append("it has structural plasticity")
        if problems := [what.format(name_nodes(where)) for what, where in self._faults.items()] + problems:
            raise refusal(problems)
        if not self.is_member.any():
            raise InputError("NEST's kernel holds no neurons: build the network first")

    def _read_nodes(self) -> None:
        if self.size == 1:
            return
        names = np.atleast_1d(self.nest.NodeCollection(list(range(1, self.size))).get("model"))
        for copy, name in enumerate(np.unique(names).tolist()):
            defaults, members = self.nest.GetDefaults(name), np.flatnonzero(names == name) + 1
            self.model[members] = model = defaults["type_id"]
            self.values["copy"][members] = copy
            if nodes.NEURONS.fullmatch(model) or model in nodes.PARROTS:
                self.is_member[members] = True
                for some in np.array_split(members, 1 + len(members) // 10_000):
                    self._read_neurons(some, defaults.keys())
            elif defaults["element_type"] == "neuron" and model not in nodes.REPLAYS:
                self._faults[f"the neuron model {model} ({{}}) has no counterpart"] += members.tolist()
            else:
                self.devices |= {int(node): self.nest.NodeCollection([int(node)]).get() for node in members}

    def _read_neurons(self, members: Integers, keys: Iterable[str]) -> None:
        status = self.nest.NodeCollection(members.tolist()).get()
        for key in {*nodes.CONSTANTS, *nodes.STATE, *nodes.ONLY, "V_m", "I_e"}.intersection(keys):
            column = status[key] if len(members) > 1 else [status[key]]
            if key in nodes.ONLY:
                only, meaning = nodes.ONLY[key]
                if (wrong := np.maximum(column, -1e300) != max(only, -1e300)).any():
                    self._faults[f"{self.model[members[0]]} ({{}}) has {meaning} ({key})"] += members[wrong].tolist()
            elif np.ndim(column[0]):  # a list, such as the times of the receptors
                lists = self.values.setdefault(key, np.full(self.size, "[]", object))
                lists[members] = [json.dumps(np.asarray(entry).tolist()) for entry in column]
            else:
                (self.drives[STEADY] if key == "I_e" else self.values[key])[members] = column

    def constants(self, node: int) -> dict[str, Any]:
        """Return the parameters of one neuron. Those that its model lacks are missing."""
        keys = nodes.CONSTANTS & self.nest.GetDefaults(self.model[node]).keys()
        return {key: json.loads(x) if isinstance(x := self.values[key][node], str) else float(x) for key in keys}

    def _name_plastic(self, i: int) -> str:
        name, count = (self.reader.models[i][key] for key in ("synapse_model", "num_connections"))
        stride, where = 1 + count // 20_000, ""
        found = self.nest.GetConnections(self.nest.NodeCollection(list(range(1, self.size, stride))), None, name)
        if len(found):
            ends = (name_nodes(np.atleast_1d(found[:20_000].get(end))) for end in ("source", "target"))
            where = ", {}from {} to {}".format("among them those " * (stride > 1), *ends)
        return f"the synapse model {name} is not static ({count:,} synapses{where})"

    def _read_devices(self) -> None:
        """Add up what the generators give each neuron. One whose targets share its spikes is a neuron itself."""
        recorders = np.array([n for n, s in self.devices.items() if s["element_type"] == "recorder"], np.int64)
        watching = self.reader.fetch(target=recorders)
        for node in recorders[self.model[recorders] == "spike_recorder"].tolist():
            self.watched[node] = np.unique(watching["source"][watching["target"] == node]).astype(np.int64)
        rows = self.reader.fetch(source=np.array(list(self.devices), np.int64))
        rows = rows[~np.isin(rows["target"], recorders)]
        drives = functools.cache(self._drives)
        taken = np.ones(len(rows), bool)
        for i, (source, target, receptor, weight, delay, _) in enumerate(rows.tolist()):
            model, status, parrot = self.model[source], self.devices[source], self.model[target] in nodes.PARROTS
            if status["element_type"] == "recorder" or (parrot and receptor == 1):  # where a parrot does not listen
                continue
            try:
                if model in nodes.REPLAYS and parrot:
                    self.trains[target] += [time + delay for time in nodes.spike_times(status)]
                elif model in nodes.REPLAYS or not status.get("individual_spike_trains", True):
                    taken[i] = False
                    self._add_source(source)
                else:
                    if receptor and "poisson" not in model and not parrot:
                        weight *= nodes.filtered_share(self.values["tau_syn_ex"][target], self.step)
                    for key, size in drives(source, 0 if parrot else receptor, 1.0 if parrot else weight, delay):
                        if key not in self.drives and len(self.drives) > _MOST_DRIVES:
                            raise nodes.Inexpressible("weights or times that differ from target to target")
                        self.drives[key][target] += size
            except nodes.Inexpressible as error:
                self._faults[f"{model} ({{}}) has {error}"].append(source)
        for watched in self.watched.values():
            for node in watched[self.model[watched] == "spike_train_injector"].tolist():
                self._add_source(node)
        others = np.concatenate([watching["model"], rows["model"][taken]])
        self.synapse_counts -= np.bincount(others, minlength=len(self.synapse_counts))

    def _drives(self, source: int, receptor: int, weight: float, delay: float) -> list[tuple[str, float]]:
        found = []
        for keys, size in nodes.drives(self.model[source], self.devices[source], weight, delay):
            if receptor and keys["kind"] == "constant" and json.dumps(keys) != STEADY:
                raise nodes.Inexpressible("a current that changes in time and passes through the synapse")
            if size and weight:
                found.append((json.dumps(keys | ({"port": receptor} if keys["kind"] != "constant" else {})), size))
        return found

    def _add_source(self, node: int) -> None:
        if not self.is_member[node]:
            self.is_member[node] = True
            if self.model[node] in nodes.REPLAYS:
                self.trains[node] = nodes.spike_times(self.devices[node])
            else:
                for key, size in self._drives(node, 0, 1.0, 0.0):
                    self.drives[key][node] += size

    def between_members(self, rows: Synapses) -> Synapses:
        """Leave out the synapses that were read with the devices."""
        kept = self.is_member[rows["source"]] & self.is_member[rows["target"]]
        parrots, devices = np.isin(self.model, nodes.PARROTS), np.isin(self.model, nodes.REPLAYS)
        selected: Synapses = rows[kept & ~(devices[rows["source"]] & parrots[rows["target"]])]
        return selected

    def populations(self, given: Mapping[str, Any] | None = None) -> Populations:
        """Return the given populations, and divide the other neurons. All are in the order of their first nodes."""
        named, free = {}, self.is_member.copy()
        if not isinstance(given, Mapping | None):
            raise InputError('populations maps names to NodeCollections, as in {"E": excitatory, "I": inhibitory}')
        for name, collection in (given or {}).items():
            members = np.unique(collection.tolist() if is_from(collection, "nest", "NodeCollection") else collection)
            if members.dtype.kind not in "iu" or not (len(members) and members[0] > 0 and members[-1] < self.size):
                raise InputError(f"the population {name} needs a NodeCollection with neurons of the present kernel")
            for node in members[np.isin(self.model[members], nodes.REPLAYS)].tolist():
                free[node] |= not self.is_member[node]
                self._add_source(node)
            if len(wrong := members[~free[members]]):
                why = "also in another population" if self.is_member[wrong[0]] else f"a {self.model[wrong[0]]}"
                raise InputError(f"the population {name} holds node {wrong[0]}, which is {why}")
            named[str(name)], free[members] = members, False
        groups = self._split_by_values([np.flatnonzero(free)] if free.any() else [], final=False)
        signs = self._signs(groups)
        groups = [part for group in groups for part in _split(group, signs[group])]
        groups = self._split_by_values(
            [part for group in groups for part in self._split_by_recorders(group)], final=True
        )
        groups.sort(key=lambda group: group[0])
        letters = [
            "S" if self.is_source(group[0]) else {_EXCITES: "E", _INHIBITS: "I"}.get(signs[group[0]], "N")
            for group in groups
        ]
        for letter, group in zip(letters, groups, strict=True):
            numbered = (f"{letter}{i}" for i in range(1, self.size + 1) if f"{letter}{i}" not in named)
            named[letter if letters.count(letter) == 1 and letter not in named else next(numbered)] = group
        return dict(sorted(named.items(), key=lambda item: item[1][0]))

    def is_source(self, node: int) -> bool:
        return not nodes.NEURONS.fullmatch(self.model[node])

    def columns(self) -> Iterable[tuple[str, NDArray[Any], bool]]:
        """Yield each property of the neurons, its values, and whether a model file can draw it."""
        yield "model", self.model, False
        yield from ((key, self.values[key], key in nodes.DRAWN) for key in sorted(nodes.CONSTANTS & self.values.keys()))
        for key, sizes in self.drives.items():
            kind = json.loads(key)["kind"]
            yield f"the {kind} input", np.round(sizes, 9), kind == "constant"

    def _split_by_values(self, groups: list[Integers], final: bool) -> list[Integers]:
        replays = np.isin(np.arange(self.size), list(self.trains))
        for _, column, drawable in [("", self.values["copy"], False), ("", replays, False), *self.columns()]:
            parts = []
            for group in groups:
                most = max(min(len(group) // 10, 64), _MOST_VALUES if final and not drawable else 1)
                if column is self.values["copy"] or column is replays:
                    most = len(group)
                parts += _split(group, column[group]) if len(np.unique(column[group])) <= most else [group]
            groups = parts
        return groups

    def _split_by_recorders(self, group: Integers) -> list[Integers]:
        """Split where recorders share out all the neurons. One that watches a sample makes no population."""
        parts = {
            tuple(part) for nodes in self.watched.values() if 0 < len(part := np.intersect1d(group, nodes)) < len(group)
        }
        if sum(map(len, parts)) == len(group) == len(set().union(*parts)) and len(parts) <= len(group) // 2:
            return [np.array(part) for part in parts]
        return [group]

    def _signs(self, groups: list[Integers]) -> Integers:
        """Find whether each neuron excites or inhibits. One that was not read is taken to be like its neighbours."""
        reader, signs = self.reader, np.zeros(self.size, np.int64)
        self.sample_sources(groups)
        while True:
            rows, open_gaps = self.between_members(reader.rows), []
            np.bitwise_or.at(
                signs, rows["source"], np.where(self._inhibit(rows), _INHIBITS, _EXCITES) * (rows["weight"] != 0)
            )
            for group in groups:
                known = np.flatnonzero(signs[group])
                changes = np.flatnonzero(np.diff(signs[group[known]]))
                if (signs[group] == _EXCITES | _INHIBITS).any():
                    continue
                if len(changes) > 32 and reader.total > MOST_LISTED:
                    raise refusal(
                        [f"excitatory and inhibitory neurons alternate in {name_nodes(group)}: give populations"]
                    )
                for gap in [group] if len(changes) > 32 else (group[known[i] : known[i + 1]] for i in changes):
                    unread = gap[~reader.as_source[gap]]
                    open_gaps.append(unread if gap is group else evenly(unread, 6))
            if not sum(map(len, open_gaps)):
                break
            reader.read_sources(np.concatenate(open_gaps))
        for group in groups:
            if len(known := np.flatnonzero(signs[group])) == 0 or (signs[group] == _EXCITES | _INHIBITS).any():
                signs[group] = 0
            else:
                signs[group] = signs[group[known]][
                    np.maximum(np.searchsorted(known, np.arange(len(group)), "right") - 1, 0)
                ]
        return signs

    def _inhibit(self, rows: Synapses) -> NDArray[np.bool_]:
        inhibit: NDArray[np.bool_] = rows["weight"] < 0
        if "E_rev" in self.values:  # there the receptor decides
            reversals = functools.cache(json.loads)
            thresholds = self.values["V_th"] + self.values["V_T_star"]
            for i, (target, port) in enumerate(zip(rows["target"].tolist(), rows["receptor"].tolist(), strict=True)):
                if own := reversals(self.values["E_rev"][target]):
                    inhibit[i] = own[port - 1] < thresholds[target]
        return inhibit

    def sample_sources(self, groups: Iterable[Integers]) -> None:
        """Read the outgoing synapses of neurons from all over each group, or of all if that is quick."""
        share = 1.0 if self.synapse_counts.sum() <= READ_WHOLE else SAMPLED_SYNAPSES / self.synapse_counts.sum()
        chosen = [np.empty(0, np.int64)]
        for group in groups:
            wanted = max(math.ceil(share * len(group)), FEWEST_SAMPLED)
            if (read := self.reader.as_source[group].sum()) < (wanted if share == 1 else 0.8 * wanted):
                chosen.append(evenly(group[~self.reader.as_source[group]], wanted - read))
        self.reader.read_sources(np.concatenate(chosen))


def _split(group: Integers, labels: NDArray[Any]) -> list[Integers]:
    return [group[labels == label] for label in np.unique(labels)]


def evenly(members: Integers, count: int) -> Integers:
    """Choose the first, the last, and others all over. The golden ratio keeps clear of any period in their order."""
    if len(members) <= count:
        return members
    turns = np.arange(len(members) - 1) * (math.sqrt(5) - 1) / 2 % 1
    return np.union1d(members[np.argsort(turns)[: count - 1]], members[-1:])
