"""Shots as packed bits: from bit strings, side by side, and back to bit strings."""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

cdef extern from "Python.h":
    str PyUnicode_New(Py_ssize_t size, unsigned int largest)
    uint8_t* PyUnicode_1BYTE_DATA(object text)
    bint PyUnicode_IS_ASCII(object text)

cdef extern from *:
    uint64_t swapped "__builtin_bswap64"(uint64_t word) nogil

# Eight digits are handled at once, as the bytes of a word. Multiplying by GATHER moves the lowest
# bit of each byte into the top byte, the first digit highest, and it spreads them out again too.
cdef uint64_t LOWEST = 0x0101010101010101, ZEROS = 0x3030303030303030, GATHER = 0x8040201008040201


cdef inline uint64_t load(const uint8_t* at) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, at, 8)
    return word


def parse(list outcomes, const int64_t[::1] groups, uint8_t[:, ::1] rows):
    cdef Py_ssize_t i, group, at, byte, size = rows.shape[1], width = sum(groups)
    cdef Py_ssize_t length = width + max(len(groups) - 1, 0)
    cdef bytearray scratch = bytearray(b"0" * (8 * size + 1))
    cdef uint8_t* digits = scratch
    cdef const uint8_t* text
    cdef uint64_t word, wrong = 0
    for i in range(len(outcomes)):
        outcome = outcomes[i]
        if not isinstance(outcome, str) or len(outcome) != length or not PyUnicode_IS_ASCII(outcome):
            return False
        text, at = PyUnicode_1BYTE_DATA(outcome), 8 * size - width
        for group in range(groups.shape[0]):
            if group:
                wrong |= (text - 1)[0] != b" "
            memcpy(digits + at, text, groups[group])
            at += groups[group]
            text += groups[group] + 1
        for byte in range(size):
            word = load(digits + 8 * byte) ^ ZEROS
            wrong |= word & ~LOWEST
            rows[i, size - 1 - byte] = word * GATHER >> 56
        if wrong:
            return False
    return True


def insert(const uint8_t[:, :] rows, Py_ssize_t size, Py_ssize_t offset, uint64_t[:, ::1] joined):
    cdef const uint8_t* row
    cdef uint64_t* out
    cdef uint64_t value, mask
    cdef Py_ssize_t piece, bits, i, byte, shift = offset % 64, words = joined.shape[1]
    cdef Py_ssize_t count = rows.shape[0], down = rows.strides[0], step = rows.strides[1]
    # A BitArray has its highest byte first, so a whole word can be read backwards from the lowest,
    # once enough rows lie before it.
    cdef Py_ssize_t by_words = 7 if down > 0 and (step == -1 or size <= 8) else count
    with nogil:
        for piece in range((size + 63) // 64 if count else 0):
            bits = min(64, size - 64 * piece)
            mask = ~(<uint64_t>0) >> (64 - bits)
            row, out = &rows[0, 8 * piece], &joined[0, offset // 64 + piece]
            for i in range(count):
                if i >= by_words:
                    value = swapped(load(row - 7))
                else:
                    value = 0
                    for byte in range((bits + 7) // 8):
                        value |= <uint64_t>row[byte * step] << 8 * byte
                value &= mask
                out[0] |= value << shift
                if shift + bits > 64:
                    out[1] |= value >> (64 - shift)
                row += down
                out += words


def count(const uint8_t[:, ::1] rows, const int64_t[::1] weights, const int64_t[::1] groups):
    cdef dict counts = {}
    cdef Py_ssize_t i, group, at, byte, before, width = sum(groups), size = (width + 7) // 8
    cdef Py_ssize_t length = width + max(len(groups) - 1, 0)
    cdef bytearray scratch = bytearray(8 * size + 1)
    cdef uint8_t* digits = scratch
    cdef uint8_t* text
    cdef uint64_t word
    for i in range(rows.shape[0]):
        if not weights[i]:
            continue
        for byte in range(size):
            word = rows[i, size - 1 - byte] * GATHER >> 7 & LOWEST | ZEROS
            memcpy(digits + 8 * byte, &word, 8)
        outcome = PyUnicode_New(length, 127)
        text, at = PyUnicode_1BYTE_DATA(outcome), 8 * size - width
        for group in range(groups.shape[0]):
            if group:
                (text - 1)[0] = b" "
            memcpy(text, digits + at, groups[group])
            at += groups[group]
            text += groups[group] + 1
        before = len(counts)
        earlier = counts.setdefault(outcome, weights[i])
        if len(counts) == before:
            counts[outcome] = earlier + weights[i]
    return counts
