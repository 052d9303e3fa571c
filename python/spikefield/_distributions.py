"""Recognizes the distribution from which values were drawn, among those of a model file."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._units import Floats

FEWEST_DRAWS = 20  # from which a distribution is told
_BINS = 64
_COST = 4.0  # the gain in log-likelihood that a further limit must bring
_LARGEST_DISTANCE = 2.5  # Kolmogorov's, times √n; chance exceeds it once in 10⁵ times
_erfc = np.frompyfunc(math.erfc, 1, 1)


def quantity(value: float, unit: str) -> str:
    return f"{value + 0.0:.12g} {unit}"


def roundest(estimate: float, error: float) -> float:
    """Return the likeliest true value, given that people write a number with one more digit ten times less often."""
    if not error > 0:
        return estimate
    rounded = [float(f"{estimate:.{digits}g}") for digits in range(1, 13)]
    return min(rounded, key=lambda x: ((x - estimate) / error) ** 2 / 2 + math.log(10) * rounded.index(x))


@dataclass(frozen=True)
class Distribution:
    kind: str
    low: float
    high: float
    mean: float = 0.0  # before the limits apply
    sd: float = 0.0

    def written(self, unit: str) -> dict[str, Any]:
        if self.kind == "uniform":
            return {"uniform": [quantity(self.low, unit), quantity(self.high, unit)]}
        limits = {key: quantity(x, unit) for key, x in (("min", self.low), ("max", self.high)) if math.isfinite(x)}
        return {self.kind: [quantity(self.mean, unit), quantity(self.sd, unit)]} | limits

    def shares(self, edges: Floats) -> Floats:
        """Return the share of the draws in each bin, given the edges between the bins."""
        below = x = np.clip(np.concatenate([[-np.inf], edges, [np.inf]]), self.low, self.high)
        if self.kind == "normal":
            below = _erfc((self.mean - x) / (self.sd * math.sqrt(2)))
        elif self.kind == "lognormal":
            variance = np.log1p(np.square(self.sd / self.mean))
            below = _erfc(-(np.log(np.maximum(x / self.mean, 0)) + variance / 2) / np.sqrt(2 * variance))
        masses = np.abs(np.diff(below.astype(np.float64)))
        shares: Floats = np.maximum(np.nan_to_num(masses / masses.sum()), 1e-300)
        return shares


def recognize(values: Floats, step: float = 0.0) -> Distribution | None:
    """Return the simplest distribution that could have given the values, which were rounded to a step or not."""
    x, n = np.sort(values), len(values)
    distinct = np.unique(x)
    if n < FEWEST_DRAWS or len(distinct) < 2 or (not step and len(distinct) < 0.99 * n):
        return None
    edges = np.unique(x[np.linspace(0, n - 1, min(_BINS, n // 5) + 1).astype(int)[:-1]])
    if step:
        edges = np.union1d(edges, distinct[-2:-1])
        edges = edges[edges < x[-1]] + step / 2
        lows, highs = [x[0], x[0] - step / 2], [x[-1], x[-1] + step / 2]
    else:
        edges, lows, highs = edges[1:], [_limit(x)], [-_limit(-x[::-1])]
    counts = np.diff(np.searchsorted(x, edges), prepend=0, append=n)
    candidates = [(Distribution("uniform", *ends), 0.0) for ends in itertools.product(lows, highs)]
    usual = step or -math.inf  # a delay has this limit unless it is given another
    for low, high in itertools.product(sorted({usual, *lows}), [math.inf, *highs]):
        cost = _COST * ((low != usual) + math.isfinite(high))
        candidates.append((Distribution("normal", low, high, x.mean(), x.std()), cost + 1))
        if x[0] * x[-1] > 0:
            candidates.append((Distribution("lognormal", low, high, x.mean(), x.std()), cost + _COST))
    best, best_score = None, -math.inf
    perfect = counts[counts > 0] @ np.log(counts[counts > 0] / n)
    with np.errstate(all="ignore"):
        for start, cost in sorted(candidates, key=lambda candidate: candidate[1]):
            if perfect - cost <= best_score:
                break
            fitted, errors = (start, None) if start.kind == "uniform" else _fit(start, edges, counts)
            shares = fitted.shares(edges)
            score = counts @ np.log(shares) - cost
            if score > best_score and np.abs(np.cumsum(counts - n * shares)).max() <= _LARGEST_DISTANCE * math.sqrt(n):
                best, best_score = fitted, score
                if errors is not None:
                    best = replace(best, mean=roundest(best.mean, errors[0]), sd=roundest(best.sd, errors[1]))
    return best


def _limit(x: Floats) -> float:
    """Return the roundest number that lies just below some ascending values."""
    gap = (x[9] - x[0]) / 9
    for power in range(math.ceil(math.log10(np.abs(x).max())), -300, -1):
        if x[0] - (limit := math.floor(x[0] / 10.0**power) * 10.0**power) <= 8 * gap:
            return float(limit)
    return float(x[0])


def _fit(d: Distribution, edges: Floats, counts: Any) -> tuple[Distribution, Floats]:
    """Find the likeliest mean and SD by Fisher's scoring, and return them with their standard errors."""
    errors = np.zeros(2)
    for _ in range(30):
        shares, h = d.shares(edges), 1e-5 * d.sd
        slopes = np.array([replace(d, mean=d.mean + h).shares(edges), replace(d, sd=d.sd + h).shares(edges)])
        slopes = (np.log(slopes) - np.log(shares)) / h
        covariance = np.linalg.pinv(counts.sum() * (slopes * shares) @ slopes.T)
        move, errors = covariance @ slopes @ counts, np.sqrt(np.diag(covariance))
        if not (np.abs(move) > errors / 20).any():
            break
        move /= max(1, 2 * np.abs(move).max() / d.sd)
        d = replace(d, mean=d.mean + move[0], sd=d.sd + move[1])
    return d, errors


def beyond_chance(scores: Floats, *, low: bool = True) -> bool:
    """Tell whether independent scores, of the mean 0 and the variance 1 by chance, scatter too much or too little."""
    if len(scores) < 4:
        return False
    squares = np.square(scores)
    ratio = squares.mean()
    # Wilson and Hilferty's normal form of χ², with fewer degrees of freedom if the scores have long tails.
    variance = max(2, squares.var() / max(ratio, 1) ** 2) / (9 * len(scores))
    z = (np.cbrt(ratio) - 1 + variance) / math.sqrt(variance)
    # That form is too mild for a few scores that scatter too little. Chernoff's bound is not.
    return bool(z > 5.5 or (low and ratio < 1 and len(scores) * (ratio - 1 - math.log(ratio + 1e-300)) > 28))


def ranks(values: Floats) -> Floats:
    """Return the values' ranks, scaled to the mean 0 and the variance 1. Equal values have equal ranks."""
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    rank = (np.cumsum(counts) - counts / 2)[index]
    scaled: Floats = (rank - rank.mean()) / (rank.std() or 1)
    return scaled


def are_correlated(a: Floats, b: Floats) -> bool:
    return bool(abs(ranks(a) @ ranks(b)) > 5 * math.sqrt(len(a)))


def are_alike(a: Floats, b: Floats) -> bool:
    """Tell whether two samples could come from one distribution, by Kolmogorov and Smirnov's test."""
    a, b = np.sort(a), np.sort(b)
    distance = np.abs(np.searchsorted(a, b, "right") / len(a) - np.searchsorted(b, b, "right") / len(b)).max()
    return bool(distance <= _LARGEST_DISTANCE * math.sqrt(1 / len(a) + 1 / len(b)))
