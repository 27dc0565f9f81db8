"""Shots as packed bits: from bit strings, side by side, and back to bit strings."""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

cdef extern from "Python.h":
    str PyUnicode_New(Py_ssize_t size, unsigned int largest)
    uint8_t* PyUnicode_1BYTE_DATA(object text)
    bint PyUnicode_IS_ASCII(object text)


def parse(list outcomes, bytes zeros, uint8_t[:, ::1] rows):
    cdef const uint8_t* text
    cdef const uint8_t* pattern = zeros
    cdef uint8_t digit, wrong, byte
    cdef Py_ssize_t i, at, bit, length = len(zeros)
    for i in range(len(outcomes)):
        outcome = outcomes[i]
        if not isinstance(outcome, str) or len(outcome) != length or not PyUnicode_IS_ASCII(outcome):
            return i
        text, bit, wrong, byte = PyUnicode_1BYTE_DATA(outcome), 0, 0, 0
        for at in range(length - 1, -1, -1):
            digit = text[at] ^ pattern[at]
            if pattern[at] == b" ":
                wrong |= digit
                continue
            wrong |= digit >> 1
            byte |= digit << (bit & 7)
            bit += 1
            if not bit & 7:
                rows[i, (bit >> 3) - 1], byte = byte, 0
        if bit & 7:
            rows[i, bit >> 3] = byte
        if wrong:
            return i
    return len(outcomes)


def insert(const uint8_t[:, :] rows, Py_ssize_t size, Py_ssize_t offset, uint64_t[:, ::1] joined):
    cdef const uint8_t* row
    cdef uint64_t* out
    cdef uint64_t value, mask
    cdef Py_ssize_t piece, bits, shift, i, byte, words = joined.shape[1]
    cdef Py_ssize_t count = rows.shape[0], down = rows.strides[0], step = rows.strides[1]
    with nogil:
        for piece in range((size + 63) // 64 if count else 0):
            bits, shift = min(64, size - 64 * piece), offset % 64
            mask = ~(<uint64_t>0) >> (64 - bits)
            row, out = &rows[0, 8 * piece], &joined[0, offset // 64 + piece]
            for i in range(count):
                value = 0
                for byte in range(8):
                    if 8 * byte < bits:
                        value |= <uint64_t>row[byte * step] << 8 * byte
                value &= mask
                out[0] |= value << shift
                if shift + bits > 64:
                    out[1] |= value >> (64 - shift)
                row += down
                out += words


def count(const uint64_t[:, ::1] rows, const int64_t[::1] weights, bytes zeros):
    cdef dict counts = {}
    cdef uint8_t* text
    cdef const uint8_t* pattern = zeros
    cdef Py_ssize_t i, at, bit, before, length = len(zeros)
    for i in range(rows.shape[0]):
        if not weights[i]:
            continue
        outcome = PyUnicode_New(length, 127)
        text, bit = PyUnicode_1BYTE_DATA(outcome), 0
        memcpy(text, pattern, length)
        for at in range(length - 1, -1, -1):
            if pattern[at] != b" ":
                text[at] |= rows[i, bit >> 6] >> (bit & 63) & 1
                bit += 1
        before = len(counts)
        earlier = counts.setdefault(outcome, weights[i])
        if len(counts) == before:
            counts[outcome] = earlier + weights[i]
    return counts
