"""The Walsh-Hadamard transform, and the linear maps on signatures that feed it."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t


cdef extern from *:
    int __builtin_clzll(unsigned long long) nogil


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
    cdef Py_ssize_t words = rows.shape[1], rank = 0, i, n, w
    cdef Py_ssize_t octets = len(np.bitwise_or.reduce(rows).tobytes().rstrip(b"\0"))
    cdef uint64_t[:, ::1] result = np.zeros((order.shape[0], words), dtype=np.uint64)
    cdef int64_t[::1] levels = np.zeros(order.shape[0], dtype=np.int64)
    # The change of basis so far, as the image of each value of each byte.
    images = np.zeros((octets, 256, 8 * words), dtype=np.uint8)
    images[np.arange(octets), :, np.arange(octets)] = np.arange(256)
    cdef uint64_t[:, :, ::1] table = images.view(np.uint64)
    cdef const uint8_t *row
    cdef uint64_t *image
    cdef uint64_t word
    with nogil:
        for n in range(order.shape[0] if octets else 0):
            row, image = <const uint8_t *>&rows[order[n], 0], &result[n, 0]
            for w in range(words):
                word = 0
                for i in range(octets):
                    word ^= table[i, row[i], w]
                image[w] = word
                if word:
                    levels[n] = 64 * w + 64 - __builtin_clzll(word)
            if levels[n] > rank:
                for i in range(256 * octets):
                    exchange(&table[0, 0, 0] + i * words, image, words, levels[n] - 1, rank)
                for w in range(words):
                    image[w] = 0
                image[rank >> 6] = 1ULL << (rank & 63)
                rank += 1
                levels[n] = rank
    return np.ascontiguousarray(np.asarray(result)[:, : max(1, (rank + 63) // 64)]), np.asarray(levels)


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
