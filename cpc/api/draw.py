"""The picture of a checked circuit, by Qiskit's drawer."""

import re
from typing import Any

from matplotlib.figure import Figure

from cpc.base.errors import InputError
from cpc.circuit.circuit import GATE
from cpc.circuit.gates import Gate
from cpc.compile.compiled import Compiled
from cpc.formats.to_qiskit import to_qiskit

_MOST_GATES = 3_000


def draw(checked: Compiled, options: dict[str, Any]) -> Figure:
    circuit = checked.circuit[checked.circuit.ops[:, GATE] != Gate.DELAY]
    if len(circuit) > _MOST_GATES:
        raise InputError(
            f"The circuit has {len(circuit):,} operations, and a picture holds {_MOST_GATES:,}. "
            "Draw a part of checked.to_qiskit(), or use checked.to_stim().diagram()."
        )
    exported = to_qiskit(circuit, checked.decoding.registers, native=bool(checked.backend))
    # Qiskit fails to bundle a register whose idle bits it hides.
    whole = len(exported.get_instructions("measure")) == exported.num_clbits
    settings = {"idle_wires": False, "fold": 40, "cregbundle": whole, "style": "bw"} | options
    figure: Figure = exported.draw("mpl", **settings)
    ancillas = {f"{wire}" for wire in checked.check_qubits}
    for text in figure.axes[0].texts:  # Qiskit labels each wire with its register and its index
        if (label := re.fullmatch(r"\$\{q_*\}_\{(\d+)\}\$", text.get_text())) and label[
            1
        ] in ancillas:
            text.set(text=f"check {text.get_text()}", color="tab:red")
    return figure
