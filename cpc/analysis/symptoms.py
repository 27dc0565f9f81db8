"""The fault table by source, so that rates can change without propagating anything again."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from cpc.base import gf2
from cpc.base.arrays import Floats, Words
from cpc.base.errors import InputError
from cpc.circuit.circuit import FIRST, GATE, NONE, SECOND
from cpc.circuit.detectors import DetectorCircuit
from cpc.circuit.gates import Gate
from cpc.circuit.paulis import symptoms
from cpc.noise.channels import lindblad_rates
from cpc.noise.local import sources_of
from cpc.noise.model import Noise
from cpc.noise.report import Source
from cpc.simulate.faults import struck


@dataclass(frozen=True, eq=False)
class Symptoms:
    """What the faults of each source do to the detectors.

    Attributes:
        sources: Those that have any noise.
        syndromes: The distinct nonzero syndromes of single faults.
        rates: By syndrome and source, the rate of such faults.
        even: The same if each gate's faults were all equally likely, at their total rate.
        caught: By source, direction and Pauli, how many such faults fire a detector. The
            direction is 1 for a gate whose first qubit is the higher. Crosstalk has the Pauli 0.
        missed: Likewise, the rate of faults that fire no detector and are logical errors.
    """

    sources: list[Source]
    syndromes: Words
    rates: csr_array
    even: csr_array
    caught: Floats
    missed: Floats

    @classmethod
    def of(cls, source: DetectorCircuit, noise: Noise) -> Self:
        circuit, tracked, words = source.circuit, source.tracked, -(-len(source.detectors) // 64)
        (row, probabilities), strikes = noise.faults(circuit)
        rates = lindblad_rates(probabilities)[row[noisy := row != NONE]]
        if np.isnan(rates).any():
            raise InputError(
                f"{noise!r} has a channel that leaves nothing of its qubit, which no factor can "
                "scale. Start from smaller errors."
            )
        names, index = sources_of(circuit)
        ops = circuit.ops[noisy]
        size = np.select([ops[:, SECOND] != NONE, ops[:, GATE] < Gate.MEASURE], [15, 3])[:, None]
        spread = (np.arange(16) <= size) * rates.sum(axis=1, keepdims=True) / np.maximum(size, 1)
        even = np.where((size > 0) & (np.arange(16) > 0), spread, rates)
        op, pauli = np.nonzero((rates != 0) | (even != 0))
        generators = symptoms(circuit, tracked, noisy)
        effects = np.zeros((len(op), generators.shape[2]), dtype=np.uint64)
        for bit in range(4):
            has = pauli >> bit & 1 == 1
            effects[has] ^= generators[op[has], bit]
        origin, rates, even = (array[op, pauli] for array in (index[noisy], rates, even))
        sort = pauli + 16 * ((ops[op, FIRST] > ops[op, SECOND]) & (ops[op, SECOND] != NONE))
        if strikes:
            sort = np.append(sort, 0 * strikes.cause)
            effects = np.vstack([effects, struck(circuit, tracked, strikes)])
            origin = np.append(origin, index[strikes.cause, 0])
            rates, even = np.append(rates, strikes.rates), np.append(even, strikes.rates)
        used, origin = np.unique(origin, return_inverse=True)
        seen, harmful = gf2.nonzero(effects[:, :words]), gf2.nonzero(effects[:, words:])
        syndromes, which = gf2.distinct(effects[seen, :words])
        cells, shape = (which, origin[seen]), (len(syndromes), len(used))
        caught, missed = np.zeros((2, len(used), 32))
        np.add.at(caught, (origin, sort), seen)
        np.add.at(missed, (origin, sort), rates * (harmful & ~seen))
        return cls(
            [names[number] for number in used],
            syndromes,
            csr_array((rates[seen], cells), shape=shape),
            csr_array((even[seen], cells), shape=shape),
            caught.reshape(-1, 2, 16),
            missed.reshape(-1, 2, 16),
        )

    @property
    def seen(self) -> Floats:
        """By source, the rate of faults that fire a detector."""
        return np.asarray(self.rates.sum(axis=0), dtype=np.float64)

    def flips(self, masks: Words) -> Floats:
        """By syndrome and mask, 1 where the syndrome flips the parity of those detectors."""
        bits = gf2.unpack(masks, 64 * masks.shape[1])
        return gf2.unpack(gf2.transform(self.syndromes, bits), len(masks)).astype(np.float64)
