"""The sampler's inner loops. The cost follows the faults that happen, and not the gates.

Faults come from two tables. The flat one has 2^k equally likely slots, so that a draw is one load;
an alias table holds whatever rate the slots leave over. Both hold digests: symptoms folded
linearly into 32 bits, to stay in cache. A nonzero digest proves a nonzero symptom, and a shot
whose digest leaves doubt is replayed on full symptoms, so counts are exact at any width.
"""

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
    GROUP = 4  # shots that advance together, in registers
    SYNDROME_BITS = 22  # at most this much of a digest is syndrome

STATE_WORDS = 4 * LANES
BEST_INSTRUCTIONS = best_instructions()

cdef struct Bucket:
    uint32_t threshold
    uint32_t digest[2]  # of the bucket's own fault and of its alias

# Shots with the same number of faults from each table. Fault k of shot s is at k * stride + s.
cdef struct Batch:
    Py_ssize_t shots, stride, flat_faults, alias_faults
    const uint32_t *flat
    const uint64_t *alias


cdef class Tables:
    cdef const uint64_t[:, ::1] symptoms
    cdef const int32_t[::1] slot_faults
    cdef const uint32_t[::1] slot_digests
    cdef uint32_t[:, ::1] buckets
    cdef int32_t[::1] aliases
    cdef Py_ssize_t syndrome_words
    cdef uint32_t syndrome_mask, doubt_mask
    cdef bint exact_digests
    cdef int instructions

    def __init__(self, symptoms, slots, rest, int detectors, int error_bits, int instructions):
        cdef int bits = min(detectors, SYNDROME_BITS)
        self.symptoms, self.instructions = symptoms, instructions
        self.syndrome_words = (detectors + 63) // 64
        self.syndrome_mask = (1 << bits) - 1
        self.doubt_mask = self.syndrome_mask if detectors > bits else 0xFFFFFFFFU
        self.exact_digests = detectors == bits and bits + error_bits <= 32
        digests = self.fold(bits)
        faults = np.arange(len(symptoms), dtype=np.int32)
        self.slot_faults, self.slot_digests = faults.repeat(slots), digests.repeat(slots)
        thresholds = np.full(len(faults), 0xFFFFFFFF, dtype=np.uint32)
        if rest.any():
            balance(rest * (len(rest) / rest.sum()), thresholds, faults)
        self.aliases, self.buckets = faults, np.stack([thresholds, digests, digests[faults]], axis=1)

    cdef fold(self, int bits):
        cdef uint32_t[::1] digests = np.empty(self.symptoms.shape[0], dtype=np.uint32)
        cdef Py_ssize_t i, split = self.syndrome_words, words = self.symptoms.shape[1]
        cdef uint64_t errors
        for i in range(digests.shape[0]):
            errors = folded(&self.symptoms[i, split], words - split, 32 - bits)
            digests[i] = folded(&self.symptoms[i, 0], split, bits) | errors << bits
        return np.asarray(digests)

    def draw(self, uint64_t[::1] state, const int64_t[:, ::1] classes, uint64_t[:, ::1] out):
        cdef Py_ssize_t i, s, words, done = 0, most = np.max(classes, axis=0)[:2].sum()
        cdef uint64_t[::1] randoms = np.empty(BATCH + GROUP * most + LANES, dtype=np.uint64)
        cdef uint64_t[::1] scratch = np.empty(self.symptoms.shape[1], dtype=np.uint64)
        cdef bint counting = out is None
        cdef int64_t left, accepted = 0, clean = 0
        cdef uint32_t digests[BATCH]
        cdef Batch batch
        with nogil:
            for i in range(classes.shape[0]):
                batch.flat_faults, batch.alias_faults = classes[i, 0], classes[i, 1]
                left, words = classes[i, 2], (batch.flat_faults + 1) // 2 + batch.alias_faults
                if words == 0:
                    accepted, clean, done, left = accepted + left, clean + left, done + left, 0
                while left > 0:
                    batch.shots = min(left, max(GROUP, BATCH // words & -GROUP))
                    batch.stride = (batch.shots + GROUP - 1) & -GROUP
                    batch.alias = &randoms[0]
                    batch.flat = <const uint32_t *>&randoms[batch.stride * batch.alias_faults]
                    fill(
                        self.instructions, &state[0], &randoms[0],
                        (batch.stride * (batch.flat_faults + 2 * batch.alias_faults) // 2 + 7) & -8,
                    )
                    if counting:
                        self.count(&batch, &scratch[0], &accepted, &clean)
                    elif self.exact_digests and self.syndrome_words == 0 and out.shape[1] == 1:
                        self.digest(&batch, digests)  # such a digest is the symptom itself
                        for s in range(batch.shots):
                            out[done + s, 0] = digests[s]
                    else:
                        for s in range(batch.shots):
                            self.replay(&batch, s, &out[done + s, 0])
                    left, done = left - batch.shots, done + batch.shots
        return accepted, accepted - clean

    cdef void digest(self, const Batch *batch, uint32_t *digests) noexcept nogil:
        draw_flat(batch, &self.slot_digests[0], self.slot_digests.shape[0] - 1, digests)
        if batch.alias_faults:
            add_aliased(batch, <const Bucket *>&self.buckets[0, 0], self.buckets.shape[0], digests)

    cdef void count(
        self, const Batch *batch, uint64_t *scratch, int64_t *accepted, int64_t *clean
    ) noexcept nogil:
        cdef uint32_t digests[BATCH]
        cdef uint32_t passed = 0, zero = 0, mask = self.syndrome_mask, doubt = self.doubt_mask
        cdef Py_ssize_t s, w
        self.digest(batch, digests)
        for s in range(batch.shots):
            passed += digests[s] & mask == 0
            zero += digests[s] == 0
        if not self.exact_digests and (passed if doubt == mask else zero):
            for s in range(batch.shots):
                if digests[s] & doubt == 0:
                    self.replay(batch, s, scratch)
                    w = 0
                    while w < self.symptoms.shape[1] and scratch[w] == 0:
                        w += 1
                    passed -= w < self.syndrome_words
                    zero -= digests[s] == 0 and w < self.symptoms.shape[1]
        accepted[0] += passed
        clean[0] += zero

    cdef void replay(self, const Batch *batch, Py_ssize_t s, uint64_t *out) noexcept nogil:
        cdef Py_ssize_t k, i, w, words = self.symptoms.shape[1], next_word
        cdef uint32_t rest, mask = self.slot_faults.shape[0] - 1
        cdef const uint64_t *symptoms = &self.symptoms[0, 0]
        cdef uint64_t first, second
        for w in range(0, words, 2):  # two words at a time, which is most symptoms at once
            first, second, next_word = 0, 0, min(w + 1, words - 1)
            for k in range(batch.flat_faults):
                i = self.slot_faults[batch.flat[k * batch.stride + s] & mask]
                first ^= symptoms[i * words + w]
                second ^= symptoms[i * words + next_word]
            for k in range(batch.alias_faults):
                i = below(batch.alias[k * batch.stride + s], self.aliases.shape[0], &rest)
                i ^= (i ^ self.aliases[i]) & -<Py_ssize_t>(rest >= self.buckets[i, 0])
                first ^= symptoms[i * words + w]
                second ^= symptoms[i * words + next_word]
            out[w], out[next_word] = first, second


cdef inline void draw_flat(
    const Batch *batch, const uint32_t *slots, uint32_t mask, uint32_t *digests
) noexcept nogil:
    cdef Py_ssize_t group, k, stride = batch.stride, faults = batch.flat_faults
    cdef const uint32_t *random
    cdef uint32_t a, b, c, d
    for group in range(0, stride, 4):
        a = b = c = d = 0
        random = batch.flat + group
        for k in range(faults):
            a ^= slots[random[0] & mask]
            b ^= slots[random[1] & mask]
            c ^= slots[random[2] & mask]
            d ^= slots[random[3] & mask]
            random += stride
        digests[group], digests[group + 1], digests[group + 2], digests[group + 3] = a, b, c, d


cdef inline void add_aliased(
    const Batch *batch, const Bucket *buckets, uint64_t size, uint32_t *digests
) noexcept nogil:
    cdef Py_ssize_t k, s, stride = batch.stride
    cdef const uint64_t *random = batch.alias
    cdef const Bucket *bucket
    cdef uint32_t rest
    for k in range(batch.alias_faults):
        for s in range(stride):
            bucket = buckets + below(random[s], size, &rest)
            digests[s] ^= bucket.digest[rest >= bucket.threshold]
        random += stride


cdef balance(double[::1] share, uint32_t[::1] thresholds, int32_t[::1] aliases):
    # Vose's method: each bucket that is short of its share is topped up by one with too much.
    cdef int32_t[::1] stack = np.empty(share.shape[0], dtype=np.int32)
    cdef Py_ssize_t i, j, small = 0, large = share.shape[0]
    for i in range(share.shape[0]):
        if share[i] < 1:
            stack[small], small = i, small + 1
        else:
            stack[large - 1], large = i, large - 1
    while small > 0 and large < share.shape[0]:
        i, j = stack[small - 1], stack[large]
        thresholds[i], aliases[i] = <uint32_t>(share[i] * 4294967296.0), j
        share[j] = share[j] + share[i] - 1
        if share[j] < 1:
            stack[small - 1], large = j, large + 1
        else:
            small -= 1


def scatter_categorical(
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
