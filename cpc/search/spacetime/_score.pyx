"""The score of a set of spacetime checks, kept up to date as one check at a time is replaced.

A fault trips a check if its image anticommutes with the product of the check's earlier terms.
A syndrome is the XOR of the codes of the checks that trip, and its low bits index the tables.
"""

import numpy as np

from libc.math cimport exp, expm1, ldexp, log1p
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

cdef extern from "bits.h" nogil:
    enum:
        WINDOW
        RULE_WORDS
        SAMPLE_WORDS
    int ones(uint64_t word)
    int lowest(uint64_t word)

cdef enum:
    SAMPLE = 64 * SAMPLE_WORDS
    SPARE = 3  # faults drawn for each place in the sample, since many are out of a seat's reach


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
    cdef uint64_t[:, :, ::1] regions, term_syndrome, columns
    cdef double[::1] table
    cdef float[::1] spectrum
    cdef double unseen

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
        self.columns = np.zeros((self.words, 64, 2), dtype=np.uint64)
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

    cdef inline uint64_t trips(self, Py_ssize_t check, Py_ssize_t slot, Py_ssize_t g) noexcept:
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

    def survey(self, const int64_t[::1] window, double phase):
        cdef Py_ssize_t i, g, w, check, size = self.table.shape[0]
        cdef uint64_t[:, :, ::1] marks = np.zeros((len(window), 2, 1 + RULE_WORDS), dtype=np.uint64)
        cdef uint64_t[:, :, ::1] caught = np.zeros((len(window), 2, SAMPLE_WORDS), dtype=np.uint64)
        cdef float[::1] masking = self.spectrum.copy()
        cdef uint64_t trip
        cdef float scale
        for i in range(window.shape[0]):
            for g in range(2):
                memcpy(&marks[i, g, 1], &self.slot_rule[window[i], g, 0], 8 * RULE_WORDS)
                for check in range(self.count.shape[0]):
                    trip = -self.trips(check, window[i], g)
                    for w in range(1 + RULE_WORDS):
                        marks[i, g, w] ^= self.code[check, w] & trip
        transform(&masking[0], size)
        scale = 1 / (size + max(masking[0], 0))
        for i in range(size):
            masking[i] = max(masking[i] * scale, 0) if i else 0
        return marks, caught, self.sample(window, &masking[0], phase, caught), masking

    cdef double sample(
        self, const int64_t[::1] window, float *masking, double phase, uint64_t[:, :, ::1] caught
    ):
        """Draw faults in proportion to what catching them gains, and return that gain for one."""
        cdef uint64_t drawn[SPARE * SAMPLE][2]
        cdef uint64_t[:, :, ::1] reach = self.term_reach(window)
        cdef uint64_t span[16]
        cdef uint64_t bits, mask = self.table.shape[0] - 1
        cdef Py_ssize_t site, pauli, i, g, count = 0, kept
        cdef double step = self.unseen, due
        # A fault that others see hides only behind one that this check treats alike: half of them.
        for i in range(self.table.shape[0]):
            step += 0.5 * self.table[i] * masking[i]
        step /= SPARE * SAMPLE
        due = step * phase
        for site in range(self.sites if step > 0 else 0):
            fill_span(span, &self.syndrome[site, 0])
            for pauli in range(1, 16):
                if span[pauli]:
                    due -= 0.5 * self.rates[site, pauli] * masking[span[pauli] & mask]
                elif product(&self.harm[site, 0], 1, pauli):
                    due -= self.rates[site, pauli]
                while due < 0 and count < SPARE * SAMPLE:
                    due += step
                    if site < self.payload_sites:
                        self.reach(
                            window, &self.site_image[site, 0, 0], pauli, self.site_time[site],
                            drawn[count],
                        )
                    else:
                        for g in range(2):
                            drawn[count][g] = product(
                                &reach[site - self.payload_sites, 0, g], 2, pauli
                            )
                    count += (drawn[count][0] | drawn[count][1]) != 0
        kept = min(count, <Py_ssize_t>SAMPLE)
        for i in range(kept):
            for g in range(2):
                bits = drawn[<Py_ssize_t>((i + phase) * count / kept) % count][g]
                while bits:
                    caught[lowest(bits), g, i >> 6] |= 1ULL << (i & 63)
                    bits &= bits - 1
        return step * count / max(kept, 1)

    cdef term_reach(self, const int64_t[::1] window):
        """Fill `columns` for this window, and return the reach of each term's four generators."""
        cdef uint64_t[:, :, ::1] reach = np.zeros((self.sites - self.payload_sites, 4, 2), np.uint64)
        cdef Py_ssize_t i, g, w, check, k, slot, site = 0
        cdef uint64_t bits
        self.columns[...] = 0
        for i in range(window.shape[0]):
            for g in range(2):
                for w in range(self.words):
                    bits = dual(self.slot_image[window[i], g, w])
                    while bits:
                        self.columns[w, lowest(bits), g] |= 1ULL << i
                        bits &= bits - 1
        for check in range(self.count.shape[0]):
            for k in range(self.count[check]):
                slot = self.terms[check, k] >> 2
                for g in range(2):
                    self.reach(
                        window, &self.slot_image[slot, 0, 0], 1 << g, self.slot_time[slot],
                        &reach[site, 2 + g, 0],
                    )
                for g in range(2):
                    reach[site, 0, g] = product(&reach[site, 2, g], 2, self.terms[check, k] & 3)
                    reach[site, 0, g] ^= reach[site - 1, 0, g] if k else 0
                site += 1
        return reach

    cdef inline void reach(
        self, const int64_t[::1] window, const uint64_t *images, Py_ssize_t pauli, int64_t time,
        uint64_t *found,
    ) noexcept:
        """The slots in which an X, and a Z, would catch a fault."""
        cdef Py_ssize_t w, i, before = 0
        cdef uint64_t bits, x = 0, z = 0
        for w in range(self.words):
            bits = product(images + w, self.words, pauli)
            while bits:
                x ^= self.columns[w, lowest(bits), 0]
                z ^= self.columns[w, lowest(bits), 1]
                bits &= bits - 1
        for i in range(5, -1, -1):
            w = before + (1 << i)
            if w < window.shape[0] and self.slot_time[window[w]] <= time:
                before = w
        bits = (2ULL << before) - 1 if self.slot_time[window[0]] <= time else 0
        found[0], found[1] = x & bits, z & bits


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
