"""Names for the array types."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


def floats(values: ArrayLike) -> Array:
    """A fresh contiguous float64 array: the one layout for which kernels are compiled."""
    return np.array(values, dtype=np.float64, order="C")
