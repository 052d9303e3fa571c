"""Spike counts in bins."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._spikefile import Header, Recording


def count(header: Header, recording: Recording, width_s: float) -> NDArray[np.int32]:
    """Return the counts in the whole bins of the window, as trials × recorded neurons × bins."""
    start, end = header.window_s
    if not 0 < width_s <= (end - start) * (1 + 1e-9):
        raise InputError(f"a bin must be wider than 0 and fit into the window of {end - start:g} s, not {width_s:g} s")
    raise NotImplementedError
