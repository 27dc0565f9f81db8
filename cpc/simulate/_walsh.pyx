"""The Walsh-Hadamard transform, and the other loops over the terms of a spectrum."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t


cdef extern from *:
    int __builtin_clzll(unsigned long long) nogil
    int __builtin_ctzll(unsigned long long) nogil


def transform(double[::1] values):
    with nogil:
        walsh(&values[0], values.shape[0])


cdef void walsh(double *a, Py_ssize_t size) noexcept nogil:
    """Depth first, so that each quarter is finished while it is in cache."""
    cdef Py_ssize_t i, step = size // 4
    if size == 2:
        a[0], a[1] = a[0] + a[1], a[0] - a[1]
    elif size == 8:
        butterflies(a, 2)
        for i in range(4):
            walsh(a + 2 * i, 2)
    elif size == 16:
        butterflies(a, 4)
        for i in range(4):
            butterflies(a + 4 * i, 1)
    elif size > 2:
        butterflies(a, step)
        for i in range(4):
            walsh(a + i * step, step)


cdef inline void butterflies(double *a, Py_ssize_t step) noexcept nogil:
    """Two levels of the transform in one pass, in a loop that compilers vectorise."""
    cdef double *b = a + step
    cdef double *c = b + step
    cdef double *d = c + step
    cdef double p, q, r, s
    cdef Py_ssize_t i
    for i in range(step):
        p, q, r, s = a[i] + b[i], a[i] - b[i], c[i] + d[i], c[i] - d[i]
        a[i], b[i], c[i], d[i] = p + r, q + s, p - r, q - s


def scatter(const uint32_t[:] places, const double[::1] weights, double[::1] values):
    cdef Py_ssize_t i
    cdef uint32_t mask = values.shape[0] - 1
    with nogil:
        for i in range(places.shape[0]):
            values[places[i] & mask] += weights[i] * (1 - 2 * <int>(places[i] >> 31))


def rebase(const uint64_t[:, ::1] rows, const int64_t[::1] order):
    cdef Py_ssize_t words = rows.shape[1], rank = 0, level, i, n, w, bit, value
    cdef Py_ssize_t octets = used_octets(rows)
    cdef uint64_t[:, ::1] result = np.zeros((order.shape[0], words), dtype=np.uint64)
    # The change of basis so far, as the image of each value of each byte.
    images = np.zeros((octets, 256, 8 * words), dtype=np.uint8)
    images[np.arange(octets), :, np.arange(octets)] = np.arange(256)
    cdef uint64_t[:, :, ::1] table = images.view(np.uint64)
    cdef const uint8_t *row
    cdef uint64_t *image
    cdef uint64_t *low
    cdef uint64_t *high
    cdef uint64_t word
    with nogil:
        for n in range(order.shape[0] if octets else 0):
            row, image, level = <const uint8_t *>&rows[order[n], 0], &result[n, 0], 0
            for w in range(words):
                word = 0
                for i in range(octets):
                    word ^= table[i, row[i], w]
                image[w] = word
                if word:
                    level = 64 * w + 64 - __builtin_clzll(word)
            if level > rank:
                for i in range(octets):  # the map is linear, so each byte's bits give the rest
                    for bit in range(8):
                        exchange(&table[i, 1 << bit, 0], image, words, level - 1, rank)
                        low, high = &table[i, 0, 0], &table[i, 1 << bit, 0]
                        for w in range(words):
                            word = high[w]
                            for value in range(1 << bit):
                                high[value * words + w] = low[value * words + w] ^ word
                for w in range(words):
                    image[w] = 0
                image[rank >> 6] = 1ULL << (rank & 63)
                rank += 1
    return np.ascontiguousarray(np.asarray(result)[:, : max(1, (rank + 63) // 64)])


cdef inline void exchange(
    uint64_t *vector, const uint64_t *new, Py_ssize_t words, Py_ssize_t pivot, Py_ssize_t rank
) noexcept nogil:
    """Rewrite `vector` for a basis in which `new` is number `rank`, in place of number `pivot`."""
    cdef uint64_t used = vector[pivot >> 6] >> (pivot & 63) & 1, moved
    cdef Py_ssize_t w
    for w in range(words):
        vector[w] ^= new[w] & -used
    moved = vector[rank >> 6] >> (rank & 63) & 1
    vector[pivot >> 6] ^= moved << (pivot & 63)
    vector[rank >> 6] ^= (moved ^ used) << (rank & 63)


def odd_sums(
    const uint64_t[:, ::1] masks, const uint64_t[:, ::1] symptoms, const double[::1] weights
):
    cdef Py_ssize_t octets = used_octets(symptoms), start = 0, n, i, term
    cdef double[::1] sums = np.zeros(masks.shape[0])
    # For 64 terms at a time: their parities by byte of mask, their weight by byte of parities.
    cdef uint64_t[:, ::1] parities = np.zeros((8 * symptoms.shape[1], 256), dtype=np.uint64)
    cdef uint64_t[::1] columns = np.zeros(64 * symptoms.shape[1], dtype=np.uint64)
    cdef double[:, ::1] partial = np.zeros((8, 256))
    cdef const uint8_t *row
    cdef uint64_t word
    cdef double total
    with nogil:
        while start < symptoms.shape[0]:
            columns[:] = 0
            for term in range(min(64, symptoms.shape[0] - start)):
                for i in range(symptoms.shape[1]):
                    word = symptoms[start + term, i]
                    while word:
                        columns[64 * i + __builtin_ctzll(word)] |= 1ULL << term
                        word &= word - 1
                for n in range(1 << (term & 7)):
                    partial[term >> 3, n + (1 << (term & 7))] = partial[term >> 3, n] + weights[start + term]
            for i in range(8 * octets):
                for n in range(1 << (i & 7)):
                    parities[i >> 3, n + (1 << (i & 7))] = parities[i >> 3, n] ^ columns[i]
            for n in range(masks.shape[0]):
                row, word, total = <const uint8_t *>&masks[n, 0], 0, 0
                for i in range(octets):
                    word ^= parities[i, row[i]]
                for i in range(8):
                    total += partial[i, word >> 8 * i & 255]
                sums[n] += total
            start += 64
    return np.asarray(sums)


cdef Py_ssize_t used_octets(rows) except -1:
    return len(np.bitwise_or.reduce(rows).tobytes().rstrip(b"\0"))
