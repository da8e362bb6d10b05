"""Array aliases and the decibel conversion."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Value = TypeVar("_Value", float, Floats)


def from_db(value_db: _Value) -> _Value:
    ratio: _Value = 10.0 ** (value_db / 10.0)
    return ratio
