"""The score of a set of spacetime checks, kept up to date as one check at a time is replaced.

A fault trips a check if its image anticommutes with the product of the check's earlier terms.
A syndrome is the XOR of the codes of the checks that trip, and its low bits index the tables.
"""

import numpy as np

from libc.math cimport ldexp, log1p
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from cpc.search.spacetime.bits cimport WINDOW


cdef class Scorer:
    def __init__(self, sites, slots, ancillas, code, int bits):
        cdef Py_ssize_t checks = len(code), room = checks * WINDOW
        self.site_time, self.site_image, self.code = sites.time, sites.image, code
        self.slot_time, self.slot_image, self.clock = slots.time, slots.image, slots.clock
        self.slot_harm, self.slot_rule = slots.harm, slots.rule
        self.gate_rates, self.wait_rates = ancillas
        self.payload_sites, self.words = len(sites.time), slots.image.shape[2]
        self.harm = np.pad(sites.harm, ((0, room), (0, 0)))
        self.rates = np.pad(sites.rates, ((0, room), (0, 0)))
        self.syndrome = np.zeros_like(self.harm)
        self.seat, self.count = np.zeros((2, checks), dtype=np.int64)
        self.terms = np.zeros((checks, WINDOW), dtype=np.int64)
        self.regions = np.zeros((checks, WINDOW + 1, self.words), dtype=np.uint64)
        self.term_syndrome = np.zeros((checks, WINDOW, 2), dtype=np.uint64)
        self.table, self.spectrum = np.zeros(1 << bits), np.zeros(1 << bits, dtype=np.float32)

    def put(self, Py_ssize_t check, Py_ssize_t seat, const int64_t[::1] terms):
        cdef Py_ssize_t k, w, g, other
        cdef uint64_t image
        self.toggle(check)
        self.seat[check], self.count[check] = seat, terms.shape[0]
        for k in range(terms.shape[0]):
            self.terms[check, k] = terms[k]
            for w in range(self.words):
                image = product(&self.slot_image[terms[k] >> 2, 0, w], self.words, terms[k] & 3)
                self.regions[check, k + 1, w] = self.regions[check, k, w] ^ dual(image)
            for g in range(2):
                self.term_syndrome[check, k, g] = 0
                for other in range(self.count.shape[0]):
                    if other != check and self.trips(other, terms[k] >> 2, g):
                        self.term_syndrome[check, k, g] ^= self.code[other, 0]
        self.toggle(check)

    cdef void toggle(self, Py_ssize_t check) noexcept:
        cdef Py_ssize_t site, g, other, k = 0, count = self.count[check], words = self.words
        cdef uint64_t code = self.code[check, 0]
        if count == 0:
            return
        for site in range(self.payload_sites):
            while k < count and self.slot_time[self.terms[check, k] >> 2] <= self.site_time[site]:
                k += 1
            for g in range(4):
                self.syndrome[site, g] ^= code & -clash(
                    &self.site_image[site, g, 0], &self.regions[check, k, 0], words
                )
        for other in range(self.count.shape[0]):
            for k in range(self.count[other]):
                for g in range(2):
                    self.term_syndrome[other, k, g] ^= code & -self.trips(
                        check, self.terms[other, k] >> 2, g
                    )

    cdef uint64_t trips(self, Py_ssize_t check, Py_ssize_t slot, Py_ssize_t g) noexcept:
        cdef Py_ssize_t k, before = 0
        for k in range(self.count[check]):
            before += self.slot_time[self.terms[check, k] >> 2] <= self.slot_time[slot]
        return clash(&self.slot_image[slot, g, 0], &self.regions[check, before, 0], self.words)

    cdef void add_term_sites(self) noexcept:
        """A term's generators: X on the ancilla, which applies the later terms, Z, and the data's."""
        cdef Py_ssize_t check, k, g, slot, letter, seat, site = self.payload_sites
        cdef uint64_t syndrome, harm
        cdef double wait
        for check in range(self.count.shape[0]):
            syndrome, harm, seat = 0, 0, self.seat[check]
            for k in range(self.count[check]):
                slot, letter = self.terms[check, k] >> 2, self.terms[check, k] & 3
                syndrome ^= product(&self.term_syndrome[check, k, 0], 1, letter)
                harm ^= product(&self.slot_harm[slot, 0], 1, letter)
                self.syndrome[site, 0], self.harm[site, 0] = syndrome, harm
                self.syndrome[site, 1], self.harm[site, 1] = self.code[check, 0], 0
                for g in range(2):
                    self.syndrome[site, 2 + g] = self.term_syndrome[check, k, g]
                    self.harm[site, 2 + g] = self.slot_harm[slot, g]
                memcpy(&self.rates[site, 0], &self.gate_rates[seat, 0], 16 * sizeof(double))
                if k + 1 == self.count[check]:
                    self.rates[site, 2] += self.wait_rates[seat, 0]
                else:
                    wait = self.clock[self.terms[check, k + 1] >> 2] - self.clock[slot]
                    for g in range(1, 4):
                        self.rates[site, g] += wait * self.wait_rates[seat, g]
                site += 1
        self.sites = site

    def score(self):
        """P(accepted) / P(no fault) is the mean of exp over the transformed table of rates."""
        cdef Py_ssize_t site, pauli, i, k, active = 0, size = self.table.shape[0]
        cdef uint64_t span[16]
        cdef double *table = &self.table[0]
        cdef float *spectrum = &self.spectrum[0]
        cdef double unseen = 0, seen = 0, together = 0
        cdef float x
        self.add_term_sites()
        memset(table, 0, size * sizeof(double))
        for site in range(self.sites):
            fill_span(span, &self.syndrome[site, 0])
            for pauli in range(1, 16):
                if span[pauli]:
                    table[span[pauli] & (size - 1)] += self.rates[site, pauli]
                elif product(&self.harm[site, 0], 1, pauli):
                    unseen += self.rates[site, pauli]
        self.unseen, seen, table[0] = unseen, table[0], 0
        for i in range(size):
            spectrum[i] = table[i]
        transform(spectrum, size)
        seen += spectrum[0]
        for i in range(size):  # expm1, in a form that vectorizes
            x = spectrum[i] * <float>(1.0 / 64)
            x += x * x * (<float>0.5 + x * (<float>(1.0 / 6) + x * <float>(1.0 / 24)))
            for k in range(6):
                x *= x + <float>2
            spectrum[i] = x
        for i in range(self.count.shape[0]):
            active += self.count[i] > 0
        # Folding repeats the zero frequency more often than it occurs.
        spectrum[0] *= min(1, ldexp(size, -active))
        if size < 4:
            together = spectrum[0] + spectrum[size - 1] * (size - 1)
        for i in range(0, size - 3, 4):
            together += (spectrum[i] + spectrum[i + 1]) + (spectrum[i + 2] + spectrum[i + 3])
        return unseen + log1p(max(together / size, 0)), unseen + seen


cdef void transform(float *values, Py_ssize_t size) noexcept:
    """Walsh-Hadamard, in place."""
    cdef Py_ssize_t half = 1, block, i
    cdef float a, b, c, d
    cdef float *low
    if size >= 4:
        for i in range(0, size, 4):
            a, b = values[i] + values[i + 1], values[i] - values[i + 1]
            c, d = values[i + 2] + values[i + 3], values[i + 2] - values[i + 3]
            values[i], values[i + 1], values[i + 2], values[i + 3] = a + c, b + d, a - c, b - d
        half = 4
    while half < size:
        for block in range(size // (2 * half)):
            low = values + 2 * half * block
            for i in range(half):
                low[i], low[i + half] = low[i] + low[i + half], low[i] - low[i + half]
        half *= 2
