"""Turns the quantities of Brian, pint and `quantities` into text that the program reads."""

from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Quantity = str | SupportsFloat  # text such as "20 ms", or a number with the units of one of these packages

# Keyed by the powers of volt, ampere and second.
_SYMBOLS = {(0, 0, 0): "", (0, 0, -1): "Hz", (-1, 0, 0): "/V", (-1, 1, 1): "F", (-1, 1, 0): "siemens"}
_PINT_BASES = {"[length]": "m", "[mass]": "kg", "[time]": "s", "[current]": "A"}


def is_from(value: object, package: str, name: str) -> bool:
    """Tell whether a value is of a class of that name in that package, without importing it."""
    return any(c.__name__ == name and c.__module__.partition(".")[0] == package for c in type(value).__mro__)


def is_quantity(value: object) -> bool:
    return (
        is_from(value, "brian2", "Quantity")
        or is_from(value, "brian2", "VariableView")  # such as monitor.t or synapses.w
        or is_from(value, "pint", "PlainQuantity")
        or is_from(value, "quantities", "Quantity")
    )


def split(quantity: Any) -> tuple[Floats, str]:
    """Return the magnitude in SI units, and the unit as a model file writes it."""
    if is_from(quantity, "brian2", "VariableView"):
        quantity = quantity[:]
        if not is_quantity(quantity):
            return np.asarray(quantity, np.float64), ""
    if is_from(quantity, "brian2", "Quantity"):
        magnitude = quantity
        powers = {base: quantity.dim.get_dimension(base) for base in ("m", "kg", "s", "A", "K", "mol", "cd")}
    elif is_from(quantity, "pint", "PlainQuantity"):
        powers = {_PINT_BASES.get(base, base): power for base, power in quantity.dimensionality.items()}
        _symbol(powers, quantity)
        magnitude = quantity.m_as("*".join(f"{base}**{power}" for base, power in powers.items()))
    else:
        one = quantity.units.simplified
        magnitude = np.asarray(quantity.magnitude, np.float64) * float(one.magnitude)
        powers = {base.symbol: power for base, power in one.dimensionality.items()}
    return np.asarray(magnitude, np.float64), _symbol(powers, quantity)


def _symbol(powers: dict[str, float], quantity: object) -> str:
    """Write powers of SI base units with V, A and s. A volt is kg m² s⁻³ A⁻¹."""
    volts = powers.get("kg", 0)
    key = (volts, powers.get("A", 0) + volts, powers.get("s", 0) + 3 * volts)
    others = any(power for base, power in powers.items() if base not in ("m", "kg", "s", "A"))
    if others or powers.get("m", 0) != 2 * volts or any(power != int(power) for power in key):
        raise InputError(f"{quantity} is not in a unit of time, rate, voltage, current, capacitance or conductance")
    whole = (int(key[0]), int(key[1]), int(key[2]))
    parts = [base if power == 1 else f"{base}^{power}" for base, power in zip("VAs", whole, strict=True) if power]
    return _SYMBOLS.get(whole, "*".join(parts))


def seconds(quantity: Any) -> Floats:
    magnitude, unit = split(quantity)
    if unit != "s":
        raise InputError(f"spike times must be times, but their unit is {unit or 'missing'}")
    return magnitude


def plain(value: Any) -> Any:
    """Turn a quantity into text, and an array into nested lists. Anything else stays as it is."""
    if is_quantity(value):
        magnitude, unit = split(value)
        return _with_unit(magnitude.tolist(), unit)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value


def _with_unit(value: Any, unit: str) -> Any:
    if isinstance(value, list):
        return [_with_unit(entry, unit) for entry in value]
    # Fifteen digits undo the rounding in 0.1 * mV, so that the model is the one that "0.1 mV" gives.
    return f"{value:.15g} {unit}" if unit else value
