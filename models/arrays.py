"""The arrays that all of the science passes around."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


def finite(value: float) -> float | None:
    """In an array NaN marks a figure that does not exist. In a result, None does."""
    return float(value) if math.isfinite(value) else None
