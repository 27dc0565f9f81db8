"""The fault table: every fault that can happen, as what it does and how often."""

from dataclasses import dataclass

from cpc.base.arrays import Floats, Words
from cpc.circuit.circuit import NONE, Circuit
from cpc.circuit.detectors import DetectorCircuit
from cpc.circuit.paulis import Tracked, signatures
from cpc.noise.channels import Channels, lindblad_rates
from cpc.noise.model import Noise
from cpc.simulate import _faults


@dataclass(frozen=True, eq=False)
class Faults:
    """A shot's signature is the XOR of those of its faults.

    A signature is the syndrome's words and then the words of the logical error. If the payload has
    rotations, a last word is nonzero when the angle of any is reversed, which counts as an error.
    """

    signatures: Words
    rates: Floats  # of independent Poisson faults
    # Channels that have no such form stay whole: at most one of a channel's 15 faults happens.
    whole_generators: Words  # by channel, the signatures of X and Z on its two qubits
    whole_probabilities: Floats
    detectors: int
    observables: int
    bound: bool = False  # the logical error is an upper bound, because of rotations

    @property
    def syndrome_words(self) -> int:
        return -(-self.detectors // 64)


def fault_table(circuit: DetectorCircuit, noise: Noise) -> Faults:
    channels, sizes = (
        noise.channels(circuit.circuit),
        map(len, (circuit.detectors, circuit.observables)),
    )
    return tabulate(circuit.circuit, channels, circuit.tracked, *sizes)


def tabulate(
    circuit: Circuit, channels: Channels, tracked: Tracked, detectors: int, observables: int
) -> Faults:
    noisy = channels.row != NONE
    generators, index = signatures(circuit, tracked, noisy), channels.row[noisy]
    rates = lindblad_rates(channels.probabilities)
    poisson = rates.min(axis=1) >= 0
    rates[~poisson] = 0
    whole = ~poisson[index]
    return Faults(
        *_faults.merge(generators, index, rates),
        whole_generators=generators[whole],
        whole_probabilities=channels.probabilities[index[whole]],
        detectors=detectors,
        observables=observables,
        bound=bool(tracked.rotations.any()),
    )
