"""From NumPy's arrays to the addresses that the driver works with."""

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.engine.native.decorators import native


@native
def address_of(array: Floats, row: int) -> int:
    return int(np.int64(array.ctypes.data)) + row * array.strides[0]
