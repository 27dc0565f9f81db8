"""The sampler's inner loops. The cost follows the faults that happen, and not the gates."""

import numpy as np

from libc.math cimport log, log1p
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

cdef extern from "xoshiro.h" nogil:
    enum: LANES
    int best_instructions()
    void fill(int instructions, uint64_t *state, uint64_t *out, size_t count)
    uint64_t below(uint64_t random, uint64_t size, uint32_t *rest)

cdef enum:
    BATCH = 1024  # random words drawn at once; they stay in the first-level cache
    SYNDROME_BITS = 22  # at most this much of a digest is syndrome

STATE_WORDS = 4 * LANES
BEST_INSTRUCTIONS = best_instructions()

cdef struct Bucket:
    uint32_t threshold
    uint32_t digest[2]  # of the bucket's own fault and of its alias


cdef class AliasTable:
    # A digest is a signature folded linearly into 32 bits, which keeps the table in cache. A
    # nonzero digest proves a nonzero signature, and a shot whose digest leaves doubt is replayed
    # on whole signatures. So the counts are exact at any width.
    cdef const uint64_t[:, ::1] signatures
    cdef uint32_t[:, ::1] buckets
    cdef int32_t[::1] alias
    cdef Py_ssize_t size, words, syndrome_words
    cdef uint32_t syndrome_mask, doubt_mask, no_doubt
    cdef int instructions

    def __init__(self, signatures, rates, int detectors, int error_bits, int instructions):
        self.signatures, self.instructions = signatures, instructions
        self.size, self.words = signatures.shape
        self.syndrome_words = (detectors + 63) // 64
        self.buckets = np.empty((self.size, 3), dtype=np.uint32)
        self.alias = np.arange(self.size, dtype=np.int32)
        cdef int bits = min(detectors, SYNDROME_BITS)
        self.syndrome_mask = (1 << bits) - 1
        self.doubt_mask = self.syndrome_mask if detectors > bits else 0xFFFFFFFFU
        self.no_doubt = detectors == bits and bits + error_bits <= 32
        if self.size:
            self.balance(rates * (self.size / rates.sum()))
            self.fold(bits)

    cdef balance(self, double[::1] share):
        # Vose's method: each bucket that is short of its share is topped up by one with too much.
        cdef int32_t[::1] stack = np.empty(self.size, dtype=np.int32)
        cdef Py_ssize_t i, j, small = 0, large = self.size
        for i in range(self.size):
            self.buckets[i, 0] = 0xFFFFFFFFU
            if share[i] < 1:
                stack[small], small = i, small + 1
            else:
                stack[large - 1], large = i, large - 1
        while small > 0 and large < self.size:
            i, j = stack[small - 1], stack[large]
            self.buckets[i, 0], self.alias[i] = <uint32_t>(share[i] * 4294967296.0), j
            share[j] = share[j] + share[i] - 1
            if share[j] < 1:
                stack[small - 1], large = j, large + 1
            else:
                small -= 1

    cdef void fold(self, int bits) noexcept:
        cdef Py_ssize_t i
        cdef const uint64_t *row
        for i in range(self.size):
            row = &self.signatures[i, 0]
            self.buckets[i, 1] = folded(row, self.syndrome_words, bits) | <uint64_t>folded(
                row + self.syndrome_words, self.words - self.syndrome_words, 32 - bits
            ) << bits
        for i in range(self.size):
            self.buckets[i, 2] = self.buckets[self.alias[i], 1]

    def count(self, uint64_t[::1] state, Py_ssize_t fewest, const int64_t[::1] shots):
        cdef uint64_t[::1] randoms = np.empty(BATCH + fewest + shots.shape[0] + LANES, np.uint64)
        cdef uint64_t[::1] scratch = np.empty(self.words, dtype=np.uint64)
        cdef int64_t tally[2]
        cdef Py_ssize_t i, faults, batch
        cdef int64_t left
        tally[0] = tally[1] = 0
        with nogil:
            for i in range(shots.shape[0]):
                faults, left = fewest + i, shots[i]
                if faults == 0:
                    tally[0], left = tally[0] + left, 0
                while left > 0:
                    batch = min(left, max(1, BATCH // faults))
                    fill(self.instructions, &state[0], &randoms[0], (batch * faults + 7) & -LANES)
                    self.count_batch(&randoms[0], batch, faults, &scratch[0], tally)
                    left -= batch
        return tally[0], tally[1]

    cdef void count_batch(
        self, const uint64_t *randoms, Py_ssize_t shots, Py_ssize_t faults, uint64_t *scratch,
        int64_t *tally,
    ) noexcept nogil:
        cdef const Bucket *buckets = <const Bucket *>&self.buckets[0, 0]
        cdef const Bucket *bucket
        cdef uint64_t size = self.size
        cdef uint32_t rest, digest
        cdef int64_t accepted = 0, clean = 0
        cdef Py_ssize_t shot, k
        for shot in range(shots):
            digest = 0
            for k in range(faults):
                bucket = buckets + below(randoms[k], size, &rest)
                digest ^= bucket.digest[rest >= bucket.threshold]
            if (digest & self.doubt_mask) | self.no_doubt == 0:
                digest = self.replay(randoms, faults, scratch)
            accepted += digest & self.syndrome_mask == 0
            clean += digest == 0
            randoms += faults
        tally[0] += accepted
        tally[1] += accepted - clean

    cdef uint32_t replay(self, const uint64_t *randoms, Py_ssize_t faults, uint64_t *total) noexcept nogil:
        cdef Py_ssize_t k, w
        for w in range(self.words):
            total[w] = 0
        for k in range(faults):
            self.add_fault(randoms[k], total)
        for w in range(self.words):
            if total[w]:
                return 1 if w < self.syndrome_words else 1U << 31
        return 0

    cdef inline void add_fault(self, uint64_t random, uint64_t *total) noexcept nogil:
        cdef uint32_t rest
        cdef Py_ssize_t w, i = below(random, self.size, &rest)
        i ^= (i ^ self.alias[i]) & -<Py_ssize_t>(rest >= self.buckets[i, 0])
        for w in range(self.words):
            total[w] ^= self.signatures[i, w]

    def scatter(self, uint64_t[::1] state, int64_t faults, uint64_t[:, ::1] shots):
        cdef uint64_t randoms[BATCH]
        cdef uint32_t rest
        cdef Py_ssize_t k
        with nogil:
            while faults > 0:
                fill(self.instructions, &state[0], randoms, BATCH)
                for k in range(0, min(2 * faults, BATCH), 2):
                    self.add_fault(randoms[k], &shots[below(randoms[k + 1], shots.shape[0], &rest), 0])
                faults -= BATCH // 2


def scatter_whole(
    uint64_t[::1] state,
    const uint64_t[:, :, ::1] generators,
    const double[:, ::1] probabilities,
    uint64_t[:, ::1] shots,
):
    cdef uint64_t randoms[BATCH]
    cdef double cumulative[16]
    cdef double shot, scale, pick
    cdef Py_ssize_t channel, pauli, g, w, used = BATCH
    with nogil:
        for channel in range(generators.shape[0]):
            cumulative[0] = 0
            for pauli in range(1, 16):
                cumulative[pauli] = cumulative[pauli - 1] + probabilities[channel, pauli]
            shot, scale = -1, 1 / log1p(-min(cumulative[15], 1.0))
            while True:
                if used == BATCH:
                    fill(best_instructions(), &state[0], randoms, BATCH)
                    used = 0
                # The gap to the next shot in which the channel fires is geometric.
                shot += 1 + <int64_t>min(log(1 - uniform(randoms[used])) * scale, 1e15)
                pick, pauli = uniform(randoms[used + 1]) * cumulative[15], 1
                used += 2
                if shot >= shots.shape[0]:
                    break
                for g in range(1, 15):
                    pauli += pick >= cumulative[g]
                for g in range(4):
                    for w in range(shots.shape[1]):
                        shots[<Py_ssize_t>shot, w] ^= generators[channel, g, w] * (pauli >> g & 1)


def random_words(uint64_t[::1] state, int instructions, int64_t count):
    cdef uint64_t[::1] randoms = np.empty(BATCH, dtype=np.uint64)
    with nogil:
        while count > 0:
            fill(instructions, &state[0], &randoms[0], BATCH)
            count -= BATCH
    return np.asarray(randoms)


cdef inline double uniform(uint64_t random) noexcept nogil:
    return (random >> 11) / 9007199254740992.0


cdef inline uint32_t folded(const uint64_t *words, Py_ssize_t count, int bits) noexcept nogil:
    cdef uint64_t total = 0, result = 0
    cdef Py_ssize_t w
    for w in range(count):
        total ^= words[w]
    while total:
        result, total = result ^ total, total >> bits
    return result & ((1ULL << bits) - 1)
