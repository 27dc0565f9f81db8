"""The fault table: every fault that can happen, as what it does and how often."""

from dataclasses import dataclass, replace

import numpy as np

from cpc.base import gf2
from cpc.base.arrays import Floats, Words
from cpc.circuit.circuit import NONE, Circuit
from cpc.circuit.detectors import DetectorCircuit
from cpc.circuit.paulis import Tracked, symptoms
from cpc.noise.channels import Channels, lindblad_rates
from cpc.noise.crosstalk import Strikes
from cpc.noise.model import Noise
from cpc.simulate import _faults


@dataclass(frozen=True, eq=False)
class Faults:
    """The faults of a circuit. A shot's symptom is the XOR of those of its faults.

    A symptom is the words of the syndrome and then those of the logical error. If the payload has
    rotations, a last word is nonzero when the angle of any is reversed, which counts as an error.

    Attributes:
        symptoms: The symptom of each independent Poisson fault.
        rates: How often each of those happens in a shot, on average.
        categorical_generators: For each channel with no Pauli-Lindblad form, the symptoms of X and
            Z on its two qubits. Such a channel is categorical: at most one of its faults happens.
        categorical_probabilities: For each such channel, the probabilities of its 16 Paulis.
        detectors: The number of detectors.
        observables: The number of observables, before any hash.
        bound: Whether the logical error is only an upper bound, because of rotations.
    """

    symptoms: Words
    rates: Floats
    categorical_generators: Words
    categorical_probabilities: Floats
    detectors: int
    observables: int
    bound: bool = False

    @property
    def syndrome_words(self) -> int:
        return -(-self.detectors // 64)


def fault_table(circuit: DetectorCircuit, noise: Noise, *, hashed: bool = False) -> Faults:
    """The faults of a circuit under a noise.

    Args:
        circuit: The operations, with their detectors and observables.
        noise: The noise of each operation.
        hashed: Whether it is enough to know if there is a logical error. A long one is then hashed
            to a word, so that the table grows with the gates and not also with the qubits.
    """
    tracked, detectors, observables = circuit.tracked, circuit.detectors, circuit.observables
    if hashed and len(observables) > 128:
        tracked = tracked.hashed(-(-len(detectors) // 64), np.random.default_rng(0))
    return noise_table(circuit.circuit, noise, tracked, len(detectors), len(observables))


def noise_table(
    circuit: Circuit, noise: Noise, tracked: Tracked, detectors: int, observables: int
) -> Faults:
    """As `tabulate`, with the noise's crosstalk as well as its channels."""
    channels, strikes = noise.faults(circuit)
    faults = tabulate(circuit, channels, tracked, detectors, observables)
    if strikes is None:
        return faults
    rows, which = gf2.distinct(np.vstack([faults.symptoms, struck(circuit, tracked, strikes)]))
    rates = np.bincount(which, np.append(faults.rates, strikes.rates), len(rows)).astype(float)
    matter = gf2.nonzero(rows) & (rates > 0)
    return replace(faults, symptoms=rows[matter], rates=rates[matter])


def struck(circuit: Circuit, tracked: Tracked, strikes: Strikes) -> Words:
    """The symptom of each fault of crosstalk, which is the XOR of those of its factors."""
    generators = symptoms(circuit, tracked, np.ones(len(circuit), dtype=np.bool_))
    found = np.zeros((len(strikes.rates), generators.shape[2]), dtype=np.uint64)
    for ops, paulis in zip(strikes.ops.T, strikes.paulis.T, strict=True):
        for bit in range(4):
            has = paulis >> bit & 1 == 1
            found[has] ^= generators[ops[has], bit]
    return found


def tabulate(
    circuit: Circuit, channels: Channels, tracked: Tracked, detectors: int, observables: int
) -> Faults:
    """The faults of a circuit whose channels are given.

    Args:
        circuit: The operations.
        channels: The Pauli channel that follows each operation.
        tracked: What the symptoms record.
        detectors: The number of detectors among that.
        observables: The number of observables, which begin at the next word.
    """
    noisy = channels.row != NONE
    generators, index = symptoms(circuit, tracked, noisy), channels.row[noisy]
    rates = lindblad_rates(channels.probabilities)
    poisson = rates.min(axis=1) >= 0
    rates[~poisson] = 0
    categorical = ~poisson[index]
    return Faults(
        *_faults.merge(generators, index, rates),
        categorical_generators=generators[categorical],
        categorical_probabilities=channels.probabilities[index[categorical]],
        detectors=detectors,
        observables=observables,
        bound=bool(tracked.rotations.any()),
    )
