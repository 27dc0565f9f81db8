"""Linear algebra on bits."""

import numpy as np

from cpc.base import _linear
from cpc.base.arrays import Bits, Ints, Octets, Words


def pack(bits: Bits) -> Words:
    """Pack the last axis into words."""
    size = bits.shape[-1]
    padded = np.zeros((*bits.shape[:-1], -(-size // 64) * 64), dtype=np.bool_)
    padded[..., :size] = bits
    return np.packbits(padded, axis=-1, bitorder="little").view(np.uint64)


def unpack(words: Words | Octets, size: int) -> Bits:
    octets = np.ascontiguousarray(words).view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=size, bitorder="little").view(np.bool_)


def nonzero(rows: Words) -> Bits:
    """Whether each row has a bit set. NumPy's `any` is slow along so short an axis."""
    found = np.zeros(len(rows), dtype=np.bool_)
    for word in rows.T:
        found |= word != 0
    return found


def multiply(left: Bits, right: Bits) -> Bits:
    # Floats reach BLAS, and are exact for sums below 2^24.
    product: Ints = (left.astype(np.float32) @ right.astype(np.float32)).astype(np.int64)
    return (product & 1).astype(np.bool_)


def row_reduce(matrix: Bits) -> tuple[Bits, Ints]:
    """The nonzero rows of the reduced row echelon form, and the column of each row's pivot."""
    rows, pivots = pack(matrix), list[int]()
    for column in range(matrix.shape[1]):
        rank = len(pivots)
        ones = np.flatnonzero(rows[:, column // 64] & np.uint64(1 << column % 64))
        if len(ones) and ones[-1] >= rank:
            rows[ones[:-1]] ^= rows[ones[-1]]
            rows[[rank, ones[-1]]] = rows[[ones[-1], rank]]
            pivots.append(column)
    return unpack(rows[: len(pivots)], matrix.shape[1]), np.array(pivots, dtype=np.int64)


def null_space(matrix: Bits) -> Bits:
    """Rows that span the vectors v with `matrix` v = 0."""
    reduced, pivots = row_reduce(matrix)
    free = np.ones(matrix.shape[1], dtype=np.bool_)
    free[pivots] = False
    basis = np.eye(matrix.shape[1], dtype=np.bool_)[free]
    basis[:, pivots] = reduced[:, free].T
    return basis


def transform(rows: Octets | Words, matrix: Bits) -> Words:
    """`matrix` times each packed row, by one table lookup per byte."""
    octets = (rows if rows.itemsize in (1, rows.strides[1]) else rows.copy()).view(np.uint8)
    columns = pack(matrix.T)
    if 8 * octets.shape[1] < len(columns):
        raise ValueError(f"Rows of {octets.shape[1]} bytes cannot hold {len(columns)} bits.")
    result = np.zeros((len(octets), columns.shape[1]), dtype=np.uint64)
    _linear.transform(octets, columns, result)
    return result


def solver(matrix: Bits) -> Bits:
    """The matrix that takes b to a solution v of `matrix` v = b, where there is one."""
    height, width = matrix.shape
    reduced, pivots = row_reduce(np.hstack([matrix, np.eye(height, dtype=np.bool_)]))
    inverse = np.zeros((width, height), dtype=np.bool_)
    inverse[pivots[pivots < width]] = reduced[pivots < width, width:]
    return inverse


def span(basis: Words) -> Words:
    """Row i is the XOR of the rows of `basis` that the bits of i pick."""
    rows = np.zeros((1, basis.shape[1]), dtype=np.uint64)
    for row in basis:
        rows = np.vstack([rows, rows ^ row])
    return rows


def lengths(rows: Words) -> Ints:
    """The position of each row's highest set bit, counted from 1."""
    found = np.zeros(len(rows), dtype=np.int64)
    for number, word in enumerate(rows.T):
        # With the bit below the highest cleared, a float cannot round up to the next power of two.
        top = np.frexp((word & ~(word >> np.uint64(1))).astype(np.float64))[1]
        found = np.where(top, 64 * number + top, found)
    return found


def digest(rows: Words) -> Words:
    """A word for each row, to sort and search by. A row of one word is its own."""
    keys = np.zeros(len(rows), dtype=np.uint64)
    for word in rows.T:
        for _ in range(2):
            keys = (keys ^ keys >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15)
        keys ^= word
    return keys


def distinct(rows: Words) -> tuple[Words, Ints]:
    """The distinct rows, and which of them each row is."""
    keys, which = np.unique(digest(rows), return_inverse=True)
    found = np.empty((len(keys), rows.shape[1]), dtype=np.uint64)
    found[which] = rows
    if (found[which] == rows).all():
        return found, which
    return np.unique(rows, axis=0, return_inverse=True)  # two rows share a digest
