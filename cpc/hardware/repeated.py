"""The settings of the repeated-readout experiment: when to measure, and added readout noise."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from cpc.base.arrays import Floats, Ints
from cpc.circuit.circuit import ARGUMENT, FIRST, GATE, PART, Part, barrier, operations
from cpc.circuit.gates import Gate
from cpc.compile.compiled import Compiled
from cpc.compile.schedule import schedule
from cpc.noise.device import Device
from cpc.shots.records import Records


def measuring(checked: Compiled, device: Device, chain: Sequence[int], together: bool) -> Compiled:
    """The circuit with all of `chain` measured, so that crosstalk is the same for any checks.

    Each qubit is measured after its last gate or, if `together`, after a barrier across all.
    """
    ops, decoding = checked.circuit.ops, checked.decoding
    last, width = ops[:, GATE] == Gate.MEASURE, decoding.detectors.shape[1]
    others = [qubit for qubit in chain if qubit not in ops[last, FIRST]]
    clbits = width + np.arange(len(others))
    added = operations(Gate.MEASURE, others, argument=clbits, part=Part.READOUT)
    measures = np.vstack([ops[last], added])
    fence = barrier(measures[:, FIRST] if together else [], Part.READOUT)
    gates = ops[~last & ~np.isin(ops[:, PART], (Part.WAIT, Part.PADDING))]
    return replace(
        checked,
        circuit=schedule(replace(checked.circuit, ops=np.vstack([gates, fence, measures])), device),
        decoding=decoding.widened("others", len(others)),
    )


def with_flips(
    chunks: Iterable[Records], checked: Compiled, chances: Floats, rng: np.random.Generator
) -> Iterator[Records]:
    """The shots with each bit flipped at random, by the chance of the device qubit behind it."""
    measures: Ints = checked.circuit.ops[checked.circuit.ops[:, GATE] == Gate.MEASURE]
    by_bit = np.zeros(checked.decoding.detectors.shape[1])
    by_bit[measures[:, ARGUMENT]] = chances[measures[:, FIRST]]
    for chunk in chunks:
        flips = rng.random((len(chunk.octets), len(by_bit))) < by_bit
        yield Records(chunk.octets ^ np.packbits(flips, axis=1, bitorder="little"))
