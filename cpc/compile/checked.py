"""The checked circuit that `cpc.protect` returns."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cpc.base.arrays import Bits
from cpc.base.errors import InputError, one_of
from cpc.circuit.circuit import FIRST, NONE, SECOND, Circuit
from cpc.circuit.payload import Payload
from cpc.shots.decoding import Corrector, Decoding

if TYPE_CHECKING:
    import stim
    from qiskit import QuantumCircuit

    from cpc.noise.model import Noise
    from cpc.simulate.decoder import Decoder

ERRORS = ("state", "bits", "outcome")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Checked:
    """A payload with its checks, ready to run, simulate or export."""

    circuit: Circuit
    payload: Payload
    decoding: Decoding
    starts: tuple[int, ...]  # the wire on which each of the payload's wires starts
    ends: tuple[int, ...]  # and ends
    checks: int
    kind: str
    connectivity: str
    error: str  # what counts as a logical error, unless a caller names another
    backend: str | None = None  # the device that the circuit is compiled for
    dt: float | None = None
    extended: tuple[int, ...] = ()  # the chain whose all-to-all extension stands in for it

    def __repr__(self) -> str:
        return (
            f"<Checked: {self.payload.num_qubits} qubits, {self.checks} {self.kind} checks, "
            f"{self.backend or self.connectivity}, {len(self.circuit.pairs)} two-qubit gates>"
        )

    @property
    def input_qubits(self) -> tuple[int, ...]:
        """The wire on which each payload qubit starts.

        An idle qubit that was left out gets a wire that nothing uses or, where a device has too few
        of those, a check's.
        """
        return self._wires(self.starts, self.payload.inputs)

    @property
    def output_qubits(self) -> tuple[int, ...]:
        """The wire on which each payload qubit ends."""
        return self._wires(self.ends, self.payload.outputs)

    @property
    def _width(self) -> int:
        """The wires of the exported circuit. Only a real device cannot add some for idle qubits."""
        fixed = self.backend and not self.extended
        return self.circuit.num_qubits + (0 if fixed else self.payload.inputs.count(NONE))

    def _wires(self, places: tuple[int, ...], wires: tuple[int, ...]) -> tuple[int, ...]:
        if not (idle := {qubit for qubit, wire in enumerate(wires) if wire == NONE}):
            return tuple(places[wire] for wire in wires)
        busy = set(np.unique(self.circuit.ops[:, FIRST : SECOND + 1]).tolist()) - {NONE}
        free = set(range(self._width)) - busy - set(places)
        spare = {qubit: qubit for qubit in idle & free}
        others = [*sorted(free - idle), *sorted(busy - set(places))]
        spare |= zip(sorted(idle - free), others, strict=False)
        return tuple(spare[q] if wire == NONE else places[wire] for q, wire in enumerate(wires))

    def to_qiskit(self) -> "QuantumCircuit":
        """The circuit, with the user's classical registers first and then one for the checks."""
        from cpc.formats.to_qiskit import to_qiskit

        circuit = replace(self.circuit, num_qubits=self._width)
        return to_qiskit(circuit, self.decoding.registers, native=bool(self.backend), dt=self.dt)

    def to_stim(self, noise: "Noise | None" = None, *, error: str | None = None) -> "stim.Circuit":
        """The circuit with a detector per check or flag and an observable per bit of logical error.

        Stim needs observables that are certain. So for `bits` the ideal inverse of the payload
        comes first, and for `state` each data qubit also starts in a Bell pair with a spare one.
        """
        from cpc.formats.export import to_stim

        return to_stim(self, noise, self.criterion(error))

    def postselect(self, counts: Any, *, decoder: "Decoder | None" = None) -> dict[str, int]:
        """The counts over the user's registers of the shots that pass.

        Takes a counts dict, a BitArray of all registers, or a sampler's result. If the payload has
        no classical bits, the one outcome is the empty string, and its count the shots that pass.
        """
        return self.decoding.postselect(counts, self.corrector(decoder, "bits"))

    def corrector(self, decoder: "Decoder | None", error: str) -> Corrector | None:
        """What repairs shots: the decoder, or else the circuit's own rule if it has one."""
        if decoder is None:
            return self.decoding.rule_for(error)
        if not hasattr(decoder, "corrector"):
            raise InputError(
                f"decoder must be a cpc.Decoder, not {decoder!r}. Make one with "
                "cpc.Decoder(checked, noise, confidence=0.9)."
            )
        return decoder.corrector(self, error)

    def criterion(self, error: str | None) -> str:
        """`error` if it has a meaning for this circuit; by default the circuit's own."""
        error = one_of("error", self.error if error is None else error, ERRORS)
        if error == "state" and self.decoding.detectors[:, self.decoding.measured].any():
            raise InputError(
                f"{self.kind} checks measure the data, so no state is left. Use error='bits', "
                "or two-sided checks."
            )
        if error != "state" and not self.payload.measured:
            raise InputError(
                f"error={error!r} needs measurements. Measure the payload, or give "
                f"error={error!r} to cpc.protect, which then measures every qubit."
            )
        return error

    def observables(self, error: str) -> Bits:
        """For `bits` or `outcome`, the parities of classical bits whose flip is a logical error."""
        clbits = np.eye(self.decoding.detectors.shape[1], dtype=np.bool_)
        if error == "bits":
            return clbits[list(self.decoding.measured)]
        parities = self.payload.fixed_parities()
        if not len(parities):
            raise InputError(
                "The payload's ideal output fixes no parity, so error='outcome' can see nothing. "
                "Use error='bits' in simulation, or a payload with a known answer."
            )
        observables: Bits = parities @ clbits[list(self.payload.clbits)]
        return observables
