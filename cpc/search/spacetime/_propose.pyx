"""Promising valid checks within a window of slots, by information-set decoding.

The valid checks are a linear code. Brought to systematic form on random slots, its rows and their
pairs are light. Each is priced by the sampled faults that it catches and by its own faults.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from cpc.search.spacetime.bits cimport RULE_WORDS, SAMPLE_WORDS, WINDOW, lowest, ones

cdef enum:
    MOST_KEPT = 8

cdef struct Check:
    uint64_t slots[2]  # those with an X, and those with a Z
    uint64_t caught[SAMPLE_WORDS]


cdef class Proposer:
    cdef const uint64_t[:, :, ::1] marks, caught
    cdef const float[::1] masking
    cdef const int64_t[::1] window
    cdef const double[::1] clock
    cdef double gain, gate, hook, gate_price, wait_price
    cdef Check rows[2 * WINDOW]
    cdef Check steps[2 * WINDOW]  # the valid checks on one slot or two in a row
    cdef Check best[MOST_KEPT]
    cdef Check old
    cdef double cost[MOST_KEPT]
    cdef int rank, step_count, kept, distance
    cdef uint64_t random

    def __init__(self, window, survey, clock, prices, uint64_t seed):
        self.window, self.clock, self.random = window, clock, seed
        self.marks, self.caught, self.gain, self.masking = survey
        self.gate, self.hook, self.gate_price, self.wait_price = prices
        self.rank = self.solve(0, self.window.shape[0], self.rows)
        cdef Check local[4]
        cdef int slot, i
        for slot in range(self.window.shape[0]):
            for i in range(min(2, self.solve(slot, min(slot + 2, self.window.shape[0]), local))):
                self.steps[self.step_count] = local[i]
                self.step_count += 1

    def propose(self, const int64_t[::1] old, int distance, int rounds, int kept):
        cdef int i, k, g
        memset(&self.old, 0, sizeof(Check))
        for i in range(self.window.shape[0]):
            for k in range(old.shape[0]):
                for g in range(2):
                    if old[k] >> 2 == self.window[i] and old[k] >> g & 1:
                        self.flip(&self.old, i, g)
        self.kept, self.distance = min(kept, <int>MOST_KEPT), distance
        for i in range(self.kept):
            self.cost[i] = INFINITY
        for i in range(rounds):
            self.shuffle()
            self.scan()
        self.descend()
        return [self.terms(&self.best[i]) for i in range(self.kept) if self.cost[i] < INFINITY]

    cdef terms(self, Check *check):
        cdef uint64_t used = check.slots[0] | check.slots[1]
        found = np.empty(ones(used), dtype=np.int64)
        cdef int64_t[::1] terms = found
        cdef int k
        for k in range(terms.shape[0]):
            terms[k] = 4 * self.window[lowest(used)] + letter(check, lowest(used))
            used &= used - 1
        return found

    cdef inline void flip(self, Check *check, int slot, int g) noexcept:
        cdef int w
        check.slots[g] ^= 1ULL << slot
        for w in range(SAMPLE_WORDS):
            check.caught[w] ^= self.caught[slot, g, w]

    cdef int solve(self, int start, int stop, Check *basis) noexcept:
        """A basis of the checks on these slots that break no rule."""
        cdef uint64_t reduced[2 * WINDOW][RULE_WORDS + 2]  # the broken rules, then the slots
        cdef int pivot[2 * WINDOW]
        cdef uint64_t *row
        cdef uint64_t hit
        cdef int slot, g, i, w, pivots = 0, found = 0
        for slot in range(start, stop):
            for g in range(2):
                row = reduced[pivots]
                for w in range(RULE_WORDS):
                    row[w] = self.marks[slot, g, 1 + w]
                row[RULE_WORDS + g], row[RULE_WORDS + 1 - g] = 1ULL << slot, 0
                for i in range(pivots):
                    hit = -(row[pivot[i] >> 6] >> (pivot[i] & 63) & 1)
                    for w in range(RULE_WORDS + 2):
                        row[w] ^= reduced[i][w] & hit
                for w in range(RULE_WORDS):
                    if row[w]:
                        pivot[pivots] = 64 * w + lowest(row[w])
                        pivots += 1
                        break
                else:
                    memset(&basis[found], 0, sizeof(Check))
                    for w in range(2):
                        hit = row[RULE_WORDS + w]
                        while hit:
                            self.flip(&basis[found], lowest(hit), w)
                            hit &= hit - 1
                    found += 1
        return found

    cdef inline int below(self, int size) noexcept:
        self.random = self.random * 6364136223846793005ULL + 1442695040888963407ULL
        return (self.random >> 32) * size >> 32

    cdef void shuffle(self) noexcept:
        """Systematic form on slots in random order. Light checks avoid the first of them."""
        cdef int order[WINDOW]
        cdef int i, j, g, slot, done = 0, size = self.window.shape[0], loyalty = self.below(8)
        cdef int first = 0, last = size - 1
        cdef uint64_t bit, used = self.old.slots[0] | self.old.slots[1]
        for slot in range(size):
            if used >> slot & 1 and self.below(8) < loyalty:
                j = last + self.below(size - last)
                order[last] = order[j]
                order[j], last = slot, last - 1
            else:
                j = self.below(first + 1)
                order[first] = order[j]
                order[j], first = slot, first + 1
        for slot in range(size):
            bit = 1ULL << order[slot]
            for g in range(2):
                for i in range(done, self.rank):
                    if self.rows[i].slots[g] & bit:
                        self.rows[i], self.rows[done] = self.rows[done], self.rows[i]
                        for j in range(self.rank):
                            if self.rows[j].slots[g] & bit and j != done:
                                combine(&self.rows[j], &self.rows[j], &self.rows[done])
                        done += 1
                        break

    cdef void scan(self) noexcept:
        cdef int i, j, w, weight, caught
        cdef int counts[2 * WINDOW]
        cdef Check pair
        cdef Check *a
        cdef Check *b
        cdef double least
        for i in range(self.rank):
            a, counts[i] = &self.rows[i], 0
            for w in range(SAMPLE_WORDS):
                counts[i] += ones(a.caught[w])
            self.offer(a)
            for j in range(i):
                b = &self.rows[j]
                weight = ones((a.slots[0] ^ b.slots[0]) | (a.slots[1] ^ b.slots[1]))
                least = weight * self.gate_price - self.cost[self.kept - 1]
                if (counts[i] + counts[j]) * self.gain > least:
                    caught = 0
                    for w in range(SAMPLE_WORDS):
                        caught += ones(a.caught[w] ^ b.caught[w])
                    if caught * self.gain > least:
                        combine(&pair, a, b)
                        self.offer(&pair)

    cdef void descend(self) noexcept:
        """Slide terms across the gates that they commute with, while that helps."""
        cdef Check start, moved
        cdef double before = INFINITY
        cdef int i
        while self.cost[0] < before:
            start, before = self.best[0], self.cost[0]
            for i in range(self.step_count):
                combine(&moved, &start, &self.steps[i])
                self.offer(&moved)

    cdef inline double risk(self, uint64_t syndrome) noexcept:
        """The chance that a fault with this syndrome under the other checks gets past them."""
        return self.masking[syndrome & (self.masking.shape[0] - 1)] + (syndrome == 0)

    cdef void offer(self, Check *check) noexcept:
        cdef uint64_t x, z, hook = 0, used = check.slots[0] | check.slots[1]
        cdef int i, slot, caught = 0, distance = 0
        cdef double cost, risk, limit = self.cost[self.kept - 1]
        for i in range(SAMPLE_WORDS):
            caught += ones(check.caught[i])
            distance += ones(check.caught[i] ^ self.old.caught[i])
        if not used or distance < self.distance or same(check, &self.old):
            return
        cost = ones(used) * self.gate_price - caught * self.gain
        while used and cost < limit:
            slot, used = lowest(used), used & (used - 1)
            x, z = self.marks[slot, 0, 0], self.marks[slot, 1, 0]
            hook ^= (x & -(check.slots[0] >> slot & 1)) ^ (z & -(check.slots[1] >> slot & 1))
            risk = self.risk(x) + self.risk(z) + self.risk(x ^ z)
            risk += self.risk(hook ^ x) + self.risk(hook ^ z) + self.risk(hook ^ x ^ z)
            cost += self.gate * risk
            if used:
                risk = self.risk(hook)
                cost += self.gate * risk + (self.hook * risk + self.wait_price) * (
                    self.clock[self.window[lowest(used)]] - self.clock[self.window[slot]]
                )
        if cost >= limit:
            return
        for i in range(self.kept):
            if self.cost[i] < INFINITY and same(check, &self.best[i]):
                return
        i = self.kept - 1
        while i and self.cost[i - 1] > cost:
            self.best[i], self.cost[i] = self.best[i - 1], self.cost[i - 1]
            i -= 1
        self.best[i], self.cost[i] = check[0], cost


cdef inline int letter(const Check *check, int slot) noexcept:
    return (check.slots[0] >> slot & 1) | (check.slots[1] >> slot & 1) << 1


cdef inline bint same(const Check *a, const Check *b) noexcept:
    return a.slots[0] == b.slots[0] and a.slots[1] == b.slots[1]


cdef inline void combine(Check *result, const Check *a, const Check *b) noexcept:
    cdef int w
    for w in range(2):
        result.slots[w] = a.slots[w] ^ b.slots[w]
    for w in range(SAMPLE_WORDS):
        result.caught[w] = a.caught[w] ^ b.caught[w]
