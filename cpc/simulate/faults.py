"""The fault table: every fault that can happen, as what it does and how often."""

from dataclasses import dataclass

import numpy as np

from cpc.base import gf2
from cpc.base.arrays import Bits, Floats, Words
from cpc.circuit.circuit import NONE, Circuit
from cpc.circuit.paulis import Watch, signatures
from cpc.compile.checked import Checked
from cpc.compile.device import bind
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


def fault_table(checked: Checked, noise: Noise, error: str | None = None) -> Faults:
    checked, noise = bind(checked, noise)
    watch, observables = watch_for(checked, checked.criterion(error))
    detectors = len(checked.decoding.detectors)
    return tabulate(checked.circuit, noise.channels(checked.circuit), watch, detectors, observables)


def tabulate(
    circuit: Circuit, channels: Channels, watch: Watch, detectors: int, observables: int
) -> Faults:
    noisy = channels.row != NONE
    generators, index = signatures(circuit, watch, noisy), channels.row[noisy]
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
        bound=bool(watch.rotations.any()),
    )


def watch_for(checked: Checked, error: str) -> tuple[Watch, int]:
    """What signatures record under the criterion `error`, and how many bits of error that is."""
    detectors, flips = checked.decoding.detectors, bit_errors(checked, error).T
    count = flips.shape[1]
    left = np.zeros((checked.circuit.num_qubits, 2, count), dtype=np.bool_)
    if error == "state":
        ends = [checked.ends[wire] for wire in checked.payload.outputs if wire != NONE]
        left[ends] = np.eye(count, dtype=np.bool_).reshape(-1, 2, count)
        # On a measured qubit the X is seen in its bit, readout included.
        left[[checked.ends[wire] for wire in checked.payload.measured], 0] = False
    syndromes, marks = gf2.pack(detectors.T), _marks(int(checked.circuit.rotations.sum()))
    clbits = np.pad(np.hstack([syndromes, gf2.pack(flips)]), ((0, 0), (0, marks.shape[1])))
    final = np.pad(gf2.pack(left), ((0, 0), (0, 0), (syndromes.shape[1], marks.shape[1])))
    rotations = np.pad(marks, ((0, 0), (clbits.shape[1] - marks.shape[1], 0)))
    return Watch(clbits, final, rotations), count


def bit_errors(checked: Checked, error: str) -> Bits:
    """For each bit of logical error, the classical bits whose flip flips it.

    For `state`, bits 2q and 2q + 1 are an X and a Z on the user's q-th qubit that is not left out.
    """
    if error != "state":
        return checked.observables(error)
    payload = checked.payload
    qubit = np.argsort([wire for wire in payload.outputs if wire != NONE])
    flips = np.zeros((2 * payload.num_qubits, checked.decoding.detectors.shape[1]), dtype=np.bool_)
    flips[2 * qubit[list(payload.measured)], payload.clbits] = True
    return flips


def _marks(rotations: int) -> Words:
    """A bit for each rotation or, past 64, a random word: a set of them cancels once in 2^64."""
    if rotations <= 64:
        return gf2.pack(np.eye(rotations, dtype=np.bool_))
    return np.random.default_rng(0).integers(2**64, size=(rotations, 1), dtype=np.uint64)
