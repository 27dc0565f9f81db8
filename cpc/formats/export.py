"""A checked circuit as a Stim circuit with detectors and observables."""

import numpy as np
import stim

from cpc.base.arrays import Bits
from cpc.base.errors import InputError
from cpc.circuit.circuit import ARGUMENT, GATE, NONE, Circuit
from cpc.circuit.gates import Gate
from cpc.compile.checked import Checked
from cpc.compile.device import bind
from cpc.formats.to_stim import stim_text
from cpc.noise.model import Noise


def to_stim(checked: Checked, noise: Noise | None, error: str) -> stim.Circuit:
    if not checked.payload.is_clifford:
        raise InputError(
            "The payload has gates that are not Clifford, which Stim cannot hold. "
            "Use to_qiskit(), or cpc.sample and cpc.exact for its rates."
        )
    checked, noise = bind(checked, Noise.uniform() if noise is None else noise)
    channels = noise.channels(checked.circuit)
    ops, width = checked.circuit.ops.copy(), checked.circuit.num_qubits
    lines = []
    if error == "state":
        lines += [f"H {width + i}\nCX {width + i} {q}" for i, q in enumerate(checked.starts)]
        # A readout of the data keeps its noise, as a fault on the state, but does not happen.
        of_data = np.isin(ops[:, ARGUMENT], checked.decoding.measured)
        ops[of_data & (ops[:, GATE] == Gate.MEASURE), GATE] = Gate.ID
    if error != "outcome":
        ideal = stim.Circuit(stim_text(checked.payload.circuit.on(checked.starts, width)))
        lines += [str(ideal.inverse()), "TICK"]
    lines.append(stim_text(Circuit(width, ops), *channels))
    order = ops[ops[:, GATE] == Gate.MEASURE, ARGUMENT]

    def records(parity: Bits) -> str:
        return " ".join(f"rec[{i - len(order)}]" for i in np.flatnonzero(parity[order]))

    lines += [f"DETECTOR {records(parity)}" for parity in checked.decoding.detectors]
    if error == "state":
        ends = [(p, wire) for wire in checked.payload.outputs if wire != NONE for p in "ZX"]
        for k, (p, wire) in enumerate(ends):
            lines.append(f"MPP {p}{checked.ends[wire]}*{p}{width + wire}")
            lines.append(f"OBSERVABLE_INCLUDE({k}) rec[-1]")
    else:
        observables = enumerate(checked.observables(error))
        lines += [f"OBSERVABLE_INCLUDE({k}) {records(parity)}" for k, parity in observables]
    return stim.Circuit("\n".join(lines))
