"""Names for the array types, and the error of a numerical method that fails."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]  # of two or more dimensions
Indices: TypeAlias = NDArray[np.int64]
Packed: TypeAlias = NDArray[np.uint32]  # indices at half the size, for large sparse chains
Marks: TypeAlias = NDArray[np.bool_]  # a mask


class NumericalError(ArithmeticError):
    """A numerical method did not converge, or lost its accuracy."""
