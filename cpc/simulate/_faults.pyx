"""Expanding channels into faults, and merging the faults that have one symptom."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint64_t

cdef extern from *:
    void prefetch "__builtin_prefetch"(const void *address) nogil


def merge(const uint64_t[:, :, ::1] generators, const int64_t[::1] index, const double[:, ::1] rates):
    cdef Py_ssize_t words = generators.shape[2], count = 0, location, pauli, g, w, slot, found
    cdef Py_ssize_t most = np.count_nonzero(rates, axis=1)[index].sum()
    cdef int bits = int(most + most // 2 + 1).bit_length()
    cdef uint64_t[:, ::1] symptoms = np.empty((most, words), dtype=np.uint64)
    cdef uint64_t[:, ::1] span = np.zeros((16, words), dtype=np.uint64)
    cdef double[::1] merged = np.empty(most)
    cdef int32_t[::1] slots = np.zeros(1 << bits, dtype=np.int32)  # a row of `symptoms`, plus 1
    cdef uint64_t digest, flipped
    cdef Py_ssize_t homes[16]  # the first slot to try for each Pauli, or -1 if it does nothing
    with nogil:
        for location in range(generators.shape[0]):
            for g in range(4):
                for pauli in range(1 << g):
                    for w in range(words):
                        span[pauli | 1 << g, w] = span[pauli, w] ^ generators[location, g, w]
            # A large table is out of cache, so a channel's slots are fetched before any is read.
            for pauli in range(1, 16):
                homes[pauli], digest, flipped = -1, 0, 0
                if rates[index[location], pauli] == 0:
                    continue
                for w in range(words):
                    flipped |= span[pauli, w]
                    digest = (digest ^ digest >> 29 ^ span[pauli, w]) * 0x9E3779B97F4A7C15ULL
                if flipped:
                    homes[pauli] = (digest ^ digest >> 32) * 0xD6E8FEB86659FD93ULL >> (64 - bits)
                    prefetch(&slots[homes[pauli]])
            for pauli in range(1, 16):
                slot = homes[pauli]
                if slot < 0:
                    continue
                while slots[slot] and not same(&symptoms[slots[slot] - 1, 0], &span[pauli, 0], words):
                    slot = (slot + 1) & (slots.shape[0] - 1)
                found = slots[slot] - 1
                if found < 0:
                    found, count = count, count + 1
                    slots[slot], merged[found] = count, 0
                    for w in range(words):
                        symptoms[found, w] = span[pauli, w]
                merged[found] += rates[index[location], pauli]
    return np.asarray(symptoms)[:count], np.asarray(merged)[:count]


cdef inline bint same(const uint64_t *a, const uint64_t *b, Py_ssize_t words) noexcept nogil:
    cdef Py_ssize_t w
    cdef uint64_t difference = 0
    for w in range(words):
        difference |= a[w] ^ b[w]
    return difference == 0
