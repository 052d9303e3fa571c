"""Gives `compare` the model in NEST's kernel, or checks the user's model against the kernel."""

from __future__ import annotations

import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from . import _simulators
from ._errors import InputError, NoteWarning, warn
from ._from_nest import Translation, resolve
from ._keywords import ModelChanges
from ._model import ModelLike
from ._nest_kernel import Kernel, Populations
from ._nest_nodes import Keys
from ._simulators import Recorders
from ._units import Integers, is_from

_OWN_NUMBERING = {"first_neuron", "recorded", "numbering", "time_unit", "populations", "files_are"}
# A number of a model: its value in the unit of its label, and how far a network drawn from the model may be from it.
Fact = tuple[Any, float]


def with_kernel(spikes: Any, model: ModelLike | None, keywords: Mapping[str, Any]) -> tuple[Any, ModelLike | None]:
    """Return the spikes and the model that `compare` should take. Anything but NEST's recorders stays as it is."""
    named = {str(name): _recorders(part) for name, part in spikes.items()} if isinstance(spikes, Mapping) else {}
    recorders = [recorder for part in named.values() for recorder in part] if named else _recorders(spikes)
    if not (recorders and all(named.values())) or any(keywords.get(key) is not None for key in _OWN_NUMBERING):
        return spikes, model
    group = _simulators.from_nest(recorders)
    watched = dict(zip(named, _unions(group.parts, [len(part) for part in named.values()]), strict=True))
    if model is None:
        kernel = Kernel()
        populations = _renamed(kernel.populations(), watched)
        return _renumbered(group, populations), Translation(kernel, populations).checked()
    given = resolve(model, {key: keywords.get(key) for key in ModelChanges.__annotations__})
    try:
        kernel = Kernel()
        populations = _match(given, kernel.populations(), group, watched)
    except InputError as error:
        warn(NoteWarning(f"The model was not checked against NEST's kernel, since {error}"))
        return spikes, model
    try:
        translation = Translation(kernel, kernel.populations(populations))
        found = differences(given, resolve(translation.model, {}), translation)
    except InputError as error:
        found = [line.removeprefix("- ") for line in str(error).splitlines()[1:]] or [str(error)]
    if found:
        more = [f"and {len(found) - 20} more"] * (len(found) > 20)
        warn(NoteWarning("The model differs from the network in NEST's kernel:\n- " + "\n- ".join(found[:20] + more)))
    return spikes if named else _renumbered(group, populations), model


def _recorders(value: Any) -> list[Any]:
    parts = value if isinstance(value, list | tuple) else [value]
    is_nest = "nest" in sys.modules and all(is_from(part, "nest", "NodeCollection") and len(part) for part in parts)
    return [node for part in parts for node in part] if is_nest else []


def _unions(parts: Any, counts: list[int]) -> list[Integers]:
    ends = np.cumsum(counts, dtype=int)
    return [np.concatenate(parts[end - count : end]) for count, end in zip(counts, ends, strict=True)]


def _renamed(populations: Populations, watched: Populations) -> Populations:
    """Name a population after the only recorder that watches it and no other."""
    names = {}
    for name, members in populations.items():
        own = [key for key, nodes in watched.items() if np.isin(nodes, members).any()]
        if len(own) == 1 and np.isin(watched[own[0]], members).all():
            names[name] = own[0]
    for name in (name for name in populations if name not in names):
        names[name] = name
        while list(names.values()).count(names[name]) > 1:
            names[name] += "_"
    return {names[name]: members for name, members in populations.items()}


def _renumbered(group: Recorders, populations: Populations) -> Recorders:
    """Count the neurons through the populations, whatever their order in NEST."""
    members = np.concatenate(list(populations.values()))
    if len(strangers := np.setdiff1d(group.recorded, members)):
        raise InputError(f"node {strangers[0]} is recorded, but is a generator and no neuron of the model")
    place = np.zeros(members.max() + 1, np.int64)
    place[members] = np.arange(len(members))
    recorded, everyone = np.sort(place[group.recorded]), np.arange(len(members))
    return replace(group, neurons=place[group.neurons], recorded=recorded, network=lambda: everyone, parts=())


def _match(model: Keys, found: Populations, group: Recorders, watched: Populations) -> Populations:
    """Return the nodes of each of the model's populations, given those that the kernel shows."""
    sizes = {p["Name"]: p["Size"] for p in model["Populations"]}
    members = np.sort(np.concatenate(list(found.values())))
    if len(members) != sum(sizes.values()):
        raise InputError(f"it has {sum(sizes.values()):,} neurons, and the kernel has {len(members):,}")
    if watched.keys() == sizes.keys() and all(len(watched[name]) == size for name, size in sizes.items()):
        return {name: np.sort(watched[name]) for name in sizes}
    letters = {}  # as Kernel.populations would give them
    for i, name in enumerate(sizes):
        signs = {_inhibits(model, p) for p in model["Projections"] or [] if p["From"] == i}
        source = model["Populations"][i]["Neuron"]["Kind"] in ("poisson", "replay")
        letters[name] = "S" if source else "N" if len(signs) != 1 else "I" if signs.pop() else "E"
    for by_letter in (True, False):
        theirs = {(len(nodes), by_letter and name[0]): nodes for name, nodes in found.items()}
        ours = {name: (size, by_letter and letters[name]) for name, size in sizes.items()}
        if len(theirs) == len(found) == len(ours) and theirs.keys() == set(ours.values()):
            return {name: theirs[key] for name, key in ours.items()}
    order = list(sizes)
    if watched.keys() == sizes.keys():
        order.sort(key=lambda name: watched[name].min())
    elif not watched:
        order = _simulators.creation_order(sizes, members, group.parts)
    blocks = dict(zip(order, np.split(members, np.cumsum([sizes[name] for name in order])[:-1]), strict=True))
    return {name: blocks[name] for name in sizes}


def _inhibits(model: Keys, p: Keys) -> bool:
    neuron = model["Populations"][p["To"]]["Neuron"]
    receptor = neuron["Receptors"][int(np.argmax(p["Shares"] or [1]))]
    return bool(receptor["Reversal"] < neuron["Threshold"] if receptor["Conductance"] else _moments(p, "Weight")[0] < 0)


def _moments(p: Keys, key: str) -> Any:
    if p["Rule"] != "edges":
        return p[key]["Moments"]
    column = p["Edges"][2 if key == "Weight" else 3] or [0]
    return np.mean(column), np.std(column)


def differences(given: Keys, actual: Keys, translation: Translation) -> list[str]:
    """List where two resolved models differ by more than the draws of one network explain."""
    seen = {key: sum(len(p.rows) for p in rules) for key, rules in translation.rules.items()}
    seen |= {key: len(rows) for key, rows in translation.lists.items()}
    ours, theirs = _facts(given, seen), _facts(actual, seen)
    found = []
    for subject in dict.fromkeys([*ours, *theirs]):
        if subject not in ours or subject not in theirs:
            found.append(f"{subject}: only in {'the model' if subject in ours else 'NEST'}")
            continue
        for label in dict.fromkeys([*ours[subject], *theirs[subject]]):
            (a, slack), (b, more) = (facts[subject].get(label, (0.0, 0.0)) for facts in (ours, theirs))
            if isinstance(a, str) or isinstance(b, str):
                if a != b and not (slack or more):
                    found.append(f"{subject}: {label} is {a or 'none'} in the model, and {b or 'none'} in NEST")
            elif not abs(a - b) <= max(slack, more) + 1e-4 * abs(a) + 1e-9:
                name, _, unit = label.partition("|")
                found.append(f"{subject}: {name} is {a:.5g}{unit} in the model, and {b:.5g}{unit} in NEST")
    return found


def _drawn(label: str, unit: str, moments: Any, draws: float, rounding: float = 0.0) -> dict[str, Fact]:
    mean, sd = (x * (1e3 if unit == " ms" else 1) for x in moments)
    error = 6 * sd / math.sqrt(max(draws, 1))
    tails = 1 + min(sd / abs(mean), 3) ** 2 if mean else 1  # a lognormal's SD is less certain
    spread = (sd, tails * error + rounding * (sd > 0))
    return {f"{label}|{unit}": (mean, error + rounding), f"the SD of {label}|{unit}": spread}


def _facts(model: Keys, seen: Mapping[tuple[str, str], int]) -> dict[str, dict[str, Fact]]:
    """Describe a model by numbers that do not depend on how it was written."""
    step, populations = 1e3 * model["Run"]["Step"], model["Populations"]
    rounding = step / 2 if model["Run"]["Timing"] == "grid" else 0.0
    facts: dict[str, dict[str, Fact]] = {
        "the run": {"the step| ms": (step, 0), "the timing": (model["Run"]["Timing"], 0)}
    }
    for p in populations:
        facts[p["Name"]] = dict(_neuron_facts(p["Neuron"], p["Size"], step if rounding else 0.0))
    by_subject = defaultdict(list)
    for p in model["Projections"] or []:
        source, target = populations[p["From"]], populations[p["To"]]
        count = {
            "probability": p["Probability"] * (source["Size"] - (p["NoAutapses"] and source is target)) * target["Size"]
        }
        count |= {"indegree": p["Indegree"] * target["Size"], "total": p["Total"], "edges": len(p["Edges"][0] or ())}
        if count[p["Rule"]]:
            by_subject[source["Name"], target["Name"]].append((count[p["Rule"]], p))
    for (source, target), parts in by_subject.items():
        total, first = sum(count for count, _ in parts), parts[0][1]
        sources, targets = (populations[first[end]]["Size"] for end in ("From", "To"))
        draws, k = seen.get((source, target), total), total / targets
        rules = {
            "all to all" if p["Rule"] != "total" and not p["Multapses"] and k >= sources - 1 else p["Rule"]
            for _, p in parts
        }
        drawn = rules - {"indegree", "all to all"}
        own: dict[str, Fact] = {"the indegree": (k, 6 * k / math.sqrt(draws) if drawn else 0)}
        # What a rule allows need not happen, so its absence counts only where it would have been seen.
        repeats = draws * k / sources / 2
        own["the rule"] = (
            " and ".join(sorted(rules)),
            "edges" in rules or (repeats < 20 and bool(drawn)) or targets < 10,
        )
        if first["Rule"] == "indegree":
            own["multapses"] = (str(first["Multapses"]).lower(), first["Multapses"] and (repeats < 20 or k < 2))
        if source == target and first["Rule"] != "edges":
            own["autapses"] = (str(not first["NoAutapses"]).lower(), not first["NoAutapses"] and draws / sources < 40)
        for key in ("multapses", "autapses"):
            own.setdefault(key, ("", True))
        neuron = populations[first["To"]]["Neuron"]
        receptors = {_receptors(neuron, p["Shares"], _moments(p, "Weight")[0]) for _, p in parts}
        own["the synapse"] = (" and ".join(sorted(receptors)), 0)
        for key, label, unit in (
            ("Weight", "the weight J", "" if "reversal" in min(receptors) else " mV"),
            ("Delay", "the delay", " ms"),
        ):
            moments = np.array([_moments(p, key) for _, p in parts], np.float64)
            shares = np.array([count / total for count, _ in parts])
            mean = shares @ moments[:, 0]
            sd = math.sqrt(shares @ (moments[:, 1] ** 2 + (moments[:, 0] - mean) ** 2))
            own |= _drawn(label, unit, (mean, sd), draws, rounding * (key == "Delay"))
        facts[f"{source} to {target}"] = own
    for entry in model["Inputs"] or []:
        target = populations[entry["To"]]
        for subject, label, value, slack in _input_facts(entry, target, step):
            if value:
                sums = facts.setdefault(f"{subject} to {target['Name']}", {})
                before = sums.get(label, (0.0, 0.0))
                sums[label] = (value, slack) if isinstance(value, str) else (before[0] + value, before[1] + slack)
    return facts


def _neuron_facts(n: Keys, size: int, step: float) -> Iterator[tuple[str, Fact]]:
    yield "the kind", (n["Kind"], 0)
    if n["Kind"] in ("poisson", "replay"):
        yield "the rate| Hz", (n["Rate"], 0)
        yield "the number of spikes", (len((n.get("Spikes") or {}).get("Times") or ()), 0)
        yield from _course(n, step).items()
        return
    for key, label, unit in (("TauM", "tau_m", " ms"), ("Threshold", "the threshold above rest", " mV")):
        moments = list(n[f"Drawn{key}"]["Moments"] if n[f"Drawn{key}"]["Kind"] else (n[key], 0))
        if key == "Threshold" and n["Kind"] == "glm-exp" and n["C2"]:  # c1 and the threshold act only together
            label, moments[0] = "the voltage at which it fires at 1 Hz", moments[0] - math.log(n["C1"]) / n["C2"]
        yield from _drawn(label, unit, moments, size).items()
    refractory = 1e3 * n["Refractory"]
    yield "the refractory period| ms", (math.floor(refractory / step + 0.5 + 1e-9) * step if step else refractory, 0)
    yield "the reset above rest", (f"{n['Reset']:.5g} mV" if n["HasReset"] or "glm" not in n["Kind"] else "", 0)
    for key, label in (("C2", "c2|/mV"), ("Slope", "the slope| mV"), ("Peak", "the peak above rest| mV")):
        yield label, (n[key], 0)
    for entry in n["Adaptation"] or []:
        for key, unit in (("Current", " mV"), ("Coupling", " leaks"), ("Threshold", " mV")):
            yield f"the adaptation's {key.lower()} with tau = {1e3 * entry['Tau']:.4g} ms|{unit}", (entry[key], 0)


def _receptors(neuron: Keys, shares: list[float] | None, weight: float) -> str:
    """Describe where a spike arrives, without the receptors' names."""
    receptors, found = neuron["Receptors"], defaultdict[str, float](float)
    for r, share in zip(receptors, shares, strict=True) if shares else [(receptors[-(weight < 0)], 1.0)]:
        times = sorted((1e3 * r["Tau"], 1e3 * r["Rise"]))
        text = f"tau = {times[1]:.4g} ms" + f" with rise = {times[0]:.4g} ms" * bool(times[0])
        found[text + f" with reversal = rest {r['Reversal']:+.4g} mV" * r["Conductance"]] += share
    return " + ".join(sorted(f"{share:.1%} " * (share < 0.9995) + text for text, share in found.items() if share))


def _course(entry: Keys, step: float) -> dict[str, Fact]:
    """Describe when an input or a source acts. NEST's is late by the generator's delay."""
    facts: dict[str, Fact] = {
        f"the {key.lower()}| ms": (1e3 * entry["Active"][key], 1.5 * step) for key in ("Start", "Stop")
    }
    if m := entry.get("Modulation"):
        facts |= {
            "the modulation": (m["Kind"], 0),
            "the frequency| Hz": (m["Frequency"], 0),
            "the depth": (m["Depth"], 0),
        }
    return facts


def _input_facts(entry: Keys, target: Keys, step: float) -> Iterator[tuple[str, str, Any, float]]:
    """Yield a subject, a label, a number that adds up over the inputs, and its slack."""
    neuron, course = target["Neuron"], _course(entry, step)
    timed = "timed " * any(value for value, _ in course.values())
    factors = (entry.get("Modulation") or {}).get("Factors") or [1]
    largest = max(factors, key=abs)
    if entry["Kind"] == "poisson":
        subject = f"the {timed}{'inhibitory' if entry['Weight'] < 0 else 'excitatory'} Poisson input"
        rate = entry["Sources"] * entry["Rate"] * largest * bool(entry["Weight"])
        yield subject, "the rate| Hz", rate, 0
        yield subject, "tau_m times the rate times J| mV", neuron["TauM"] * rate * entry["Weight"], 0
        yield subject, "the synapse", rate and _receptors(neuron, entry["Shares"], entry["Weight"]), 0
    else:
        subject = f"the {timed}{'conductance' if entry['Kind'] == 'constant' and entry['Shares'] else 'current'}"
        mean, sd = entry["Mean"]["Moments"]
        error = 6 * sd / math.sqrt(target["Size"])
        yield subject, "the mean| mV", mean * largest, error
        yield subject, "the variance across neurons| mV²", sd**2, 3 * sd * error
        if entry["Kind"] == "gaussian":
            noise = entry["Noise"]
            power = {"white": noise["SD"] ** 2 * noise["Tau"], "ou": 2 * noise["SD"] ** 2 * noise["Tau"]}
            power |= {
                "gamma": noise["Gain"] * noise["Rate"] * noise["CV"] ** 2,
                "spectrum": (noise["Density"] or [0])[0],
            }
            white = noise["Kind"] == "white" or (noise["Kind"], noise["CV"]) == ("gamma", 1)
            yield f"the {timed}noise", "the kind", "white" if white else noise["Kind"], 0
            yield f"the {timed}noise", "the synapse", _receptors(neuron, entry["Shares"], 1), 0
            yield f"the {timed}noise", "the power at low frequencies| mV²/Hz", power[noise["Kind"]], 0
    yield from ((subject, label, *fact) for label, fact in course.items())
