"""Names for the array types that cross module borders."""

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Words = NDArray[np.uint64]
"""Rows of bits packed 64 to a word, least significant first."""
Octets = NDArray[np.uint8]
"""Rows of bits packed 8 to a byte, least significant first."""
Paulis = NDArray[np.uint8]
"""A row per Pauli and a column per qubit: 0 = I, 1 = X, 2 = Z, 3 = Y. XOR multiplies them."""
