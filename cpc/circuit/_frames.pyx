"""Pauli frames pushed through a circuit. Columns and codes are those of circuit.py and gates.py."""

from libc.stdint cimport int64_t, uint8_t, uint64_t

cdef enum:
    GATE = 0
    FIRST = 1
    SECOND = 2
    ARGUMENT = 3
    MEASURE = 26


def conjugate(
    const int64_t[:, :] ops,
    const int64_t[:, ::1] action,
    const int64_t[::1] axis,
    uint8_t[:, ::1] letters,
    uint8_t[::1] negative,
    uint8_t[:, ::1] anticommutes,
):
    cdef Py_ssize_t i, k, a, b, rotation = 0, spare = letters.shape[0] - 1
    cdef int64_t gate, pauli, clash
    with nogil:
        for i in range(ops.shape[0]):
            gate, a, b = ops[i, GATE], ops[i, FIRST], ops[i, SECOND]
            if b < 0:
                b = spare
            if axis[gate]:
                for k in range(letters.shape[1]):
                    pauli = letters[a, k] | letters[b, k] << 2
                    clash = (pauli & axis[gate] >> 1) ^ (pauli >> 1 & axis[gate])
                    anticommutes[rotation, k] = (clash ^ clash >> 2) & 1
                rotation += 1
                continue
            for k in range(letters.shape[1]):
                pauli = action[gate, letters[a, k] | letters[b, k] << 2]
                letters[a, k] = pauli & 3
                letters[b, k] = pauli >> 2 & 3
                negative[k] ^= pauli >> 4


def pull_back(
    const int64_t[:, ::1] ops,
    const int64_t[:, ::1] action,
    const int64_t[::1] axis,
    const uint64_t[:, ::1] clbits,
    const uint64_t[:, ::1] rotations,
    const uint8_t[::1] wanted,
    uint64_t[:, :, ::1] frame,
    uint64_t[:, :, ::1] found,
):
    cdef Py_ssize_t i, w, g, h, a, b, spare = frame.shape[0] - 1
    cdef Py_ssize_t location = found.shape[0], rotation = rotations.shape[0]
    cdef int64_t gate, propagated
    cdef uint64_t after[4]
    cdef uint64_t before[4]
    with nogil:
        for i in range(ops.shape[0] - 1, -1, -1):
            gate, a, b = ops[i, GATE], ops[i, FIRST], ops[i, SECOND]
            if b < 0:
                b = spare
            location -= wanted[i]
            rotation -= axis[gate] != 0
            for w in range(frame.shape[2]):
                after[0], after[1] = frame[a, 0, w], frame[a, 1, w]
                after[2], after[3] = frame[b, 0, w], frame[b, 1, w]
                for g in range(4):
                    propagated = action[gate, 1 << g]
                    before[g] = 0
                    for h in range(4):
                        before[g] ^= after[h] & -<uint64_t>(propagated >> h & 1)
                    if axis[gate] >> (g ^ 1) & 1:
                        before[g] ^= rotations[rotation, w]
                if gate == MEASURE:
                    # A fault of the measurement itself flips the record and spares the qubit.
                    after[0], after[1] = clbits[ops[i, ARGUMENT], w], 0
                    before[0] ^= after[0]
                if wanted[i]:
                    for g in range(4):
                        found[location, g, w] = after[g]
                frame[a, 0, w], frame[a, 1, w] = before[0], before[1]
                frame[b, 0, w], frame[b, 1, w] = before[2], before[3]
