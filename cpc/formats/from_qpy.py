"""From the bytes of a QPY file to a QuantumCircuit, with what Qiskit's reader loses put back."""

import io
from pathlib import Path

from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Delay
from qiskit.circuit.library import StatePreparation

from cpc.base.errors import InputError, notify
from cpc.formats.write import DELAYS

_PREPARATION, _INVERSE = "State Preparation", "State Preparation Dg"  # Qiskit's labels


def from_qpy(data: bytes, file: Path) -> QuantumCircuit:
    try:
        circuits = qpy.load(io.BytesIO(data))
        inverses = sum(map(_restore_inverses, circuits))
        timed = all(map(_restore_delays, circuits))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file fails wherever the damage is, also in Rust
        if "Integer duration" in str(error):
            raise InputError(
                f"{file} has a delay whose unit QPY has lost. Save the circuit as OpenQASM 3."
            ) from None
        raise InputError(
            f"{file} is not readable QPY ({error}). Save it again, and first decompose any gates "
            "from Qiskit's circuit library."
        ) from None
    if len(circuits) != 1:
        raise InputError(f"{file} holds {len(circuits)} circuits. Save one circuit to a file.")
    if inverses < data.count(_INVERSE.encode()):
        raise InputError(
            f"{file} has the inverse of a `state_preparation` inside another gate, and QPY loses "
            "the inversion. Decompose the circuit before you save it."
        )
    if not timed:
        notify(f"{file}: QPY keeps no unit for delays, so they are read in dt.")
    return circuits[0]


def _restore_inverses(circuit: QuantumCircuit) -> int:
    """Invert the state preparations whose label says that they were inverses, and count them."""
    count = 0
    for i, item in enumerate(circuit.data):
        if item.is_standard_gate():
            continue
        if not isinstance(operation := item.operation, StatePreparation):
            inner = [*getattr(operation, "blocks", ()), getattr(operation, "_definition", None)]
            count += sum(_restore_inverses(part) for part in inner if part is not None)
        elif item.label == _INVERSE and operation.name == "state_preparation":
            circuit.data[i] = item.replace(operation=operation.inverse())
            count += 1
        elif item.label == _INVERSE:
            count += 1
        elif item.label not in (None, _PREPARATION):
            notify(f"QPY does not tell {item.label!r} from its inverse. It is read as the former.")
    return count


def _restore_delays(circuit: QuantumCircuit) -> bool:
    """Whether the units are now certain: cpc noted them, or the circuit was made for a device."""
    places = [i for i, item in enumerate(circuit.data) if item.name == "delay"]
    noted = circuit.metadata.pop(DELAYS, ())
    if len(noted) != len(places):
        return not places or circuit.layout is not None
    for i, (length, unit) in zip(places, noted, strict=True):
        circuit.data[i] = circuit.data[i].replace(operation=Delay(length, unit))
    return True
