"""What one more check could gain: a sample of the faults that get past the others."""

import numpy as np

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from cpc.search.spacetime._score cimport Scorer, dual, fill_span, product, transform
from cpc.search.spacetime.bits cimport RULE_WORDS, SAMPLE_WORDS, lowest

cdef enum:
    SAMPLE = 64 * SAMPLE_WORDS
    SPARE = 3  # faults drawn for each place in the sample, since many are out of a seat's reach


cdef class Surveyor(Scorer):
    # By bit of an image, the slots of the window in which an X, and a Z, anticommute with it.
    cdef uint64_t[:, :, ::1] columns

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
        # By syndrome, how much likelier than none the other faults are to cancel it.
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
        self.columns = np.zeros((self.words, 64, 2), dtype=np.uint64)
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
