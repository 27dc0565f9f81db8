from libc.stdint cimport int64_t, uint64_t

from cpc.search.spacetime.bits cimport lowest, ones


cdef class Scorer:
    cdef const int64_t[::1] site_time, slot_time
    cdef const uint64_t[:, :, ::1] site_image, slot_image, slot_rule
    cdef const uint64_t[:, ::1] slot_harm, code
    cdef const double[::1] clock
    cdef const double[:, ::1] gate_rates, wait_rates
    # The payload's sites, and after them one for each term.
    cdef uint64_t[:, ::1] syndrome, harm
    cdef double[:, ::1] rates
    cdef Py_ssize_t payload_sites, sites, words
    # By check. A term is 4 * slot + letter, and a region the product of the terms before it.
    cdef int64_t[::1] seat, count
    cdef int64_t[:, ::1] terms
    cdef uint64_t[:, :, ::1] regions, term_syndrome
    cdef double[::1] table
    cdef float[::1] spectrum
    cdef double unseen

    cdef void toggle(self, Py_ssize_t check) noexcept
    cdef uint64_t trips(self, Py_ssize_t check, Py_ssize_t slot, Py_ssize_t g) noexcept
    cdef void add_term_sites(self) noexcept


cdef void transform(float *values, Py_ssize_t size) noexcept


cdef inline uint64_t dual(uint64_t image) noexcept:
    """X and Z exchanged, so that a parity of ANDed bits tells whether two Paulis anticommute."""
    return (image & 0x5555555555555555ULL) << 1 | (image >> 1 & 0x5555555555555555ULL)


cdef inline uint64_t clash(const uint64_t *image, const uint64_t *region, Py_ssize_t words) noexcept:
    cdef uint64_t both = image[0] & region[0]
    cdef Py_ssize_t w
    for w in range(1, words):
        both ^= image[w] & region[w]
    return ones(both) & 1


cdef inline uint64_t product(const uint64_t *generators, Py_ssize_t stride, uint64_t pauli) noexcept:
    cdef uint64_t word = 0
    while pauli:
        word ^= generators[stride * lowest(pauli)]
        pauli &= pauli - 1
    return word


cdef inline void fill_span(uint64_t *span, const uint64_t *generators) noexcept:
    cdef Py_ssize_t g, pauli
    span[0] = 0
    for g in range(4):
        for pauli in range(1 << g):
            span[pauli | 1 << g] = span[pauli] ^ generators[g]
