"""Reads synapses from NEST's kernel, and recognizes the rule that drew them.

NEST takes 17 µs to tell of one synapse, and 0.2 µs to make it. So a large network is judged by a sample: all
synapses from some neurons, and all onto a few of those. The kernel's count of each synapse model checks the result.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._distributions import (
    FEWEST_DRAWS,
    Distribution,
    are_alike,
    are_correlated,
    beyond_chance,
    ranks,
    recognize,
    roundest,
)
from ._units import Floats, Integers

Synapses = NDArray[np.void]
_KEYS = ["source", "target", "receptor", "weight", "delay"]
_ROW = np.dtype([*((key, "f8" if key in ("weight", "delay") else "i4") for key in _KEYS), ("model", "i4")])
# A synapse model that has no other keys is static, whatever name CopyModel gave it.
_STATIC_KEYS = {"delay", "element_type", "has_delay", "num_connections", "receptor_type", "requires_symmetric"}
_STATIC_KEYS |= {"sizeof", "synapse_label", "synapse_model", "synapse_modelid", "weight", "weight_recorder"}

READ_WHOLE = 200_000  # synapses; a larger network is sampled
MOST_LISTED = 3_000_000  # synapses that are read one by one where no rule fits
SAMPLED_SYNAPSES, SAMPLED_TARGETS = 80_000, 48  # NEST searches all synapses for each target
PROBABILITY_MARK = "_p="  # NEST forgets a probability, so to_nest ends the name of a synapse model with it
FEWEST_SAMPLED = 10  # neurons of a population


class Reader:
    """The synapse models in use, and what has been read of their synapses."""

    def __init__(self, nest: Any) -> None:
        self.nest = nest
        defaults = (nest.GetDefaults(name) for name in nest.synapse_models)
        self.models = [model for model in defaults if model["num_connections"]]
        self.total = sum(model["num_connections"] for model in self.models)
        self.rows: Synapses = np.empty(0, _ROW)
        self.as_source = np.zeros(nest.network_size + 1, bool)  # by node: all its outgoing synapses are in rows
        self.as_target = self.as_source.copy()

    def plastic(self) -> list[int]:
        return [i for i, model in enumerate(self.models) if not (model.keys() <= _STATIC_KEYS and model["has_delay"])]

    def fetch(self, models: list[int] | None = None, **ends: Integers) -> Synapses:
        """Return the synapses with the given source and target."""
        parts = [np.empty(0, _ROW)]
        if any(len(nodes) == 0 for nodes in ends.values()):
            return parts[0]
        where = {end: self.nest.NodeCollection(np.sort(nodes).tolist()) for end, nodes in ends.items()}
        for i in range(len(self.models)) if models is None else models:
            found = self.nest.GetConnections(synapse_model=self.models[i]["synapse_model"], **where)
            # A model with the suffix _hom_w keeps the weight for all its synapses.
            keys = [key for key in _KEYS if key in found[0].get()] if len(found) else []
            for first in range(0, len(found), 5000):  # NEST makes a dict of 2 kB for each
                some = found[first : first + 5000]
                part, columns = np.zeros(len(some), _ROW), {"weight": self.models[i].get("weight", 0)} | some.get(keys)
                for key, column in (columns | {"model": i}).items():
                    part[key] = column
                parts.append(part)
        return np.concatenate(parts)

    def read_sources(self, nodes: Integers) -> None:
        nodes = np.unique(nodes[~self.as_source[nodes]])
        batches = np.array_split(nodes, 1 + len(nodes) * self.total // (len(self.as_source) * 500_000))
        new = [self.fetch(source=batch) for batch in batches]
        self.rows = np.concatenate([self.rows, *(rows[~self.as_target[rows["target"]]] for rows in new)])
        self.as_source[nodes] = True

    def read_targets(self, nodes: Integers) -> None:
        new = self.fetch(target=nodes)
        self.rows = np.concatenate([self.rows, new[~self.as_source[new["source"]]]])
        self.as_target[nodes] = True


@dataclass
class Pair:
    """Two populations, and those of their neurons whose synapses are all known."""

    sources: Integers
    targets: Integers
    known_sources: Integers
    known_targets: Integers

    @property
    def recurrent(self) -> bool:
        return self.targets[0] in self.sources

    @property
    def coverage(self) -> float:
        """The share of the pairs of neurons that were looked at."""
        unknown = 1 - len(self.known_sources) / len(self.sources)
        return 1 - unknown * (1 - len(self.known_targets) / len(self.targets))


@dataclass
class Projection:
    """The synapses of one synapse model and one receptor between two populations."""

    pair: Pair
    rows: Synapses
    rule: str  # a key of the model file
    count: float  # of all its synapses
    variance: float = 0.0  # of that count
    multapses: bool = False
    autapses: bool = True
    weight: Distribution | float = 0.0
    delay: Distribution | float = 0.0
    twins: tuple[Projection, ...] = ()  # the same pairs of neurons at further receptors
    probability: float = 0.0  # see settle_probabilities

    @property
    def pairs(self) -> int:
        return (len(self.pair.sources) - (not self.autapses)) * len(self.pair.targets)

    def wiring(self) -> dict[str, Any]:
        """Return the keys of the model file that give the rule."""
        size = self.probability if self.rule == "probability" else round(self.count / len(self.pair.targets))
        if self.rule == "total":
            size = round(roundest(self.count, math.sqrt(self.variance)))
        keys: dict[str, Any] = {self.rule: size}
        if self.multapses and self.rule == "indegree":
            keys["multapses"] = True
        return keys if self.autapses else keys | {"autapses": False}


class NoRule(Exception):
    """Says how some synapses differ from those of every rule."""


def projections(pair: Pair, rows: Synapses, step: float) -> list[Projection]:
    """Recognize the projections between two populations."""
    kinds = rows["model"].astype(np.int64) << 32 | rows["receptor"]
    if len(distinct := np.unique(kinds)) > 16:
        raise NoRule(f"they are of {len(distinct)} kinds, by their receptors and synapse models")
    parts = [rows[kinds == kind] for kind in distinct]
    found: list[Projection] = []
    for part in parts:
        new, pairs = _projection(pair, part, step), _pairs(part)
        for old in found:
            chance = len(old.rows) * len(part) / (pair.coverage * len(pair.sources) * len(pair.targets))
            if np.isin(pairs, _pairs(old.rows)).sum() > chance + 6 * math.sqrt(chance) + 3:
                fixed = isinstance(old.weight, float) and isinstance(new.weight, float) and old.weight * new.weight > 0
                same_delay = isinstance(new.delay, float) and old.delay == new.delay
                if not (fixed and same_delay and np.array_equal(pairs, _pairs(old.rows))):
                    raise NoRule("several kinds of synapse join the same pairs")
                old.twins += (new,)
                break
        else:
            found.append(new)
        together, alone = (np.ptp(_degrees(own["target"], pair.known_targets)) for own in (rows, part))
        if together == 0 < alone:
            raise NoRule("several kinds of synapse share one fixed indegree")
    return found


def shared_indegree(pair: Pair, parts: list[Integers], rows: Synapses, step: float) -> list[list[Projection]] | None:
    """Recognize one fixed indegree that was drawn from several populations together, and divide it among them.

    Each gets a fixed indegree for the whole part of its share, and a total for the fraction.
    """
    if len(pair.known_targets) < FEWEST_SAMPLED or np.ptp(_degrees(rows["target"], pair.known_targets)):
        return None
    if not any(np.ptp(_degrees(rows["target"][np.isin(rows["source"], part)], pair.known_targets)) for part in parts):
        return None
    try:
        whole = _projection(pair, rows, step)
    except NoRule:
        return None
    divided, targets = [], len(pair.targets)
    for part in parts:
        own = replace(whole, pair=replace(pair, sources=part), autapses=whole.autapses or pair.targets[0] not in part)
        indegree, fraction = divmod(round(whole.count * len(part) / len(pair.sources), 6), targets)
        rules = replace(own, count=indegree * targets), replace(own, rule="total", count=fraction)
        divided.append([rule for rule in rules if rule.count])
    return divided


def _pairs(rows: Synapses, ends: tuple[str, str] = ("source", "target")) -> Integers:
    return np.sort(rows[ends[0]].astype(np.int64) << 32 | rows[ends[1]])


def _degrees(ends: Any, nodes: Integers) -> Integers:
    return np.bincount(ends, minlength=nodes[-1] + 1)[nodes]


def _projection(pair: Pair, rows: Synapses, step: float) -> Projection:
    n, sources, targets = len(rows), len(pair.sources), len(pair.targets)
    count = n / pair.coverage
    p = Projection(pair, rows, "probability", count, count * (1 - pair.coverage) / pair.coverage)
    p.multapses = bool((np.diff(_pairs(rows)) == 0).any())
    if pair.recurrent and not (rows["source"] == rows["target"]).any():
        p.autapses = (
            count / (sources * targets) * np.isin(pair.known_sources, pair.targets).sum() < 3 and pair.coverage < 1
        )
    choices = sources - (not p.autapses)
    indegrees = _degrees(rows["target"], pair.known_targets)
    if np.ptp(indegrees) == 0 < indegrees[0]:
        p.count, p.variance = float(indegrees[0] * targets), 0.0
        p.rule = "probability" if indegrees[0] == choices and not p.multapses else "indegree"
    elif p.multapses:
        p.rule = "total"
    if (taken := 0.0 if p.multapses else p.count / (choices * targets)) < 1:
        if pair.coverage == 1 and n < FEWEST_DRAWS:
            raise NoRule("they are too few to tell a rule")
        if p.rule != "indegree":
            _check_degrees(indegrees, p.count / targets, taken, "indegrees")
        _check_degrees(_degrees(rows["source"], pair.known_sources), p.count / sources, taken, "outdegrees")
        _check_pairs(pair, rows, p.count / (sources * targets))
    if rows["weight"].min() < 0 < rows["weight"].max():
        raise NoRule("their weights have both signs")
    p.weight, p.delay = _value(rows, "weight", 0.0), _value(rows, "delay", step)
    if isinstance(p.weight, Distribution) and p.weight.mean * rows["weight"].mean() < 0:
        raise NoRule("their weights are the tail of a distribution of the other sign")
    if are_correlated(rows["weight"], rows["delay"]):
        raise NoRule("their weights depend on their delays")
    return p


def _check_degrees(degrees: Integers, mean: float, taken: float, name: str) -> None:
    deviance = degrees * np.log(np.maximum(degrees, 1) / mean) - degrees + mean  # Chernoff's bound for one neuron
    if beyond_chance((degrees - mean) / math.sqrt(mean * (1 - taken))) or deviance.max() > 14 + math.log(len(degrees)):
        raise NoRule(f"their {name} run from {degrees.min()} to {degrees.max()}, which chance does not explain")


def _check_pairs(pair: Pair, rows: Synapses, density: float) -> None:
    """Look for clusters and for space by how many targets two sources share, which no numbering can hide."""
    some = pair.known_sources[:: math.ceil(len(pair.known_sources) / 256)]
    own = rows[np.isin(rows["source"], some)]
    reached, column = np.unique(own["target"], return_inverse=True)
    matrix, n = np.zeros((len(some), len(reached)), np.float32), len(pair.targets)
    np.add.at(matrix, (np.searchsorted(some, own["source"]), column), 1)
    sums = matrix.sum(axis=1, dtype=np.float64)
    covariance = matrix @ matrix.T - np.outer(sums, sums) / n
    varies = np.diag(covariance) > 1e-6
    covariance = covariance[varies][:, varies]
    correlation = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    scores = correlation[np.triu_indices(len(correlation), 1)] * math.sqrt(n - 1)
    # A fixed indegree makes all pairs of sources share a little less, so only their scatter counts.
    if len(scores) and beyond_chance(scores - scores.mean(), low=False):
        raise NoRule("some sources share more targets than chance explains, as in clusters or in space")
    if pair.recurrent:
        outgoing = rows[np.isin(rows["source"], pair.known_targets) & (rows["source"] != rows["target"])]
        mutual = np.isin(np.unique(_pairs(outgoing)), _pairs(rows, ("target", "source"))).sum()
        if mutual > (chance := len(outgoing) * density) + 9 * math.sqrt(chance) + 6:
            raise NoRule("more pairs are reciprocal than chance explains")


def _value(rows: Synapses, key: str, step: float) -> Distribution | float:
    values: Floats = rows[key]
    if np.ptp(values) <= 1e-12 * abs(values[0]):
        return float(values[0])
    for end in ("source", "target"):
        counts = np.bincount(rows[end])
        sums = np.bincount(rows[end], ranks(values))[counts > 0]
        if beyond_chance(sums / np.sqrt(counts[counts > 0])):
            raise NoRule(f"their {key}s depend on the {end}")
    if (distribution := recognize(values, step)) is None:
        raise NoRule(f"their {key}s follow no uniform, normal or lognormal distribution")
    return distribution


def settle_counts(found: list[Projection], total: int) -> bool:
    """Make the counts of one synapse model's projections add up to the kernel's, or say that they cannot."""
    missing, variance = total - sum(p.count for p in found), sum(p.variance for p in found)
    if abs(missing) > 6 * math.sqrt(variance) + 0.5:
        return False
    for p in found:
        if p.variance:
            share = p.variance / variance
            p.count, p.variance = p.count + share * missing, p.variance * (1 - share)
    return True


def settle_probabilities(found: list[Projection], models: list[dict[str, Any]]) -> None:
    """Give projections one probability where their counts allow it: all of them, or else those of one source."""
    counts, pairs = np.array([(p.count, p.pairs) for p in found], np.float64).reshape(-1, 2).T
    own = np.minimum(counts / pairs, 1)
    weights = pairs**2 / np.maximum([p.variance for p in found] + counts * (1 - own), 1e-9)
    unsettled = np.ones(len(found), bool)
    for labels in (np.zeros(len(found)), np.array([p.pair.sources[0] for p in found]), np.arange(len(found))):
        for label in np.unique(labels[unsettled]):
            some = labels == label
            mean = float(np.average(own[some], weights=weights[some]))
            if weights[some] @ (own[some] - mean) ** 2 <= 9 + 3 * some.sum():  # χ², which chance exceeds once in 10⁴
                unsettled[some] = False
                for i in np.flatnonzero(some):
                    found[i].probability = roundest(mean, weights[some].sum() ** -0.5)
    for p, share, weight in zip(found, own, weights, strict=True):
        stated = re.search(PROBABILITY_MARK + r"([\d.]+(e-\d+)?)$", models[p.rows["model"][0]]["synapse_model"])
        if stated and abs(float(stated[1]) - share) < 5 / math.sqrt(weight):
            p.probability = float(stated[1])


def settle_distributions(found: list[Projection], key: str, step: float) -> None:
    """Give projections one distribution of weights or delays where their draws allow it, and so a surer one."""
    pools: list[list[Projection]] = []
    for p in sorted((p for p in found if isinstance(getattr(p, key), Distribution)), key=lambda p: -len(p.rows)):
        pool = next((pool for pool in pools if are_alike(pool[0].rows[key], p.rows[key])), None)
        if pool is None:
            pools.append(pool := [])
        pool.append(p)
    for pool in pools:
        if len(pool) > 1 and (common := recognize(np.concatenate([p.rows[key] for p in pool]), step)):
            for p in pool:
                setattr(p, key, common)
