"""`cpc.Sampler`: Qiskit's Sampler with error detection."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from qiskit.primitives import BaseSamplerV2, BitArray, DataBin, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub

from cpc.base.arrays import Bits
from cpc.base.errors import notify
from cpc.integrations.job import Job, Order, Outcome
from cpc.integrations.primitive import Primitive, flat_values

_SHOTS = 4096  # if neither the user nor the underlying sampler names a number


class Sampler(Primitive, BaseSamplerV2):  # type: ignore[misc]
    """A Qiskit Sampler that adds the best checks to each circuit, and returns the shots that pass.

    Circuits may be logical or transpiled. Each is searched once, and the answer is kept for later
    calls. Where no check helps, or a circuit cannot be checked, it runs unchecked with a `Notice`.

    Args:
        backend: Where to run: a backend, a fake backend's name, a Runtime session or batch, or a
            sampler that has a backend.
        max_ancillas: The most qubits to add to a circuit. The default is that of `cpc.compare`.
        min_acceptance: The least share of shots that the checks are predicted to keep.
        effort: Scales the time that the search takes.
        seed: Makes the search and the twirls repeatable.
        sampler: A `BaseSamplerV2` that runs the circuits in place of the backend's own.
        noise: What the search assumes. By default it is the backend's calibration.
        threads: How many cores the search uses. The default is that of `cpc.compare`.
        max_overhead: The most shots to spend for each one asked for. At 1, the default, `shots`
            counts the shots that run. Above 1 it counts the shots that are kept.
        twirls: An even number of random Pauli twirls of gates and readout that share the shots.
        decoupling: Fills waits with pairs of X pulses.
        repeat_filter: Flips and measures each qubit again, and drops a shot if two neighbours both
            fail to flip.

    Raises:
        InputError: An option is out of range, or `backend` is no place to run.

    >>> import cpc
    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.ry(1, 0), circuit.cx(0, 1), circuit.measure_all()
    >>> result = cpc.Sampler("fake_manila", max_ancillas=1).run([circuit], shots=500).result()[0]
    >>> sorted(result.data.meas.get_counts())[0], result.metadata["acceptance"] > 0.5
    ('00', True)
    """

    _NAME, _OVERHEAD = "Sampler", 1

    def run(self, pubs: Iterable[Any], *, shots: int | None = None) -> Job:
        """Choose checks for the circuits and send them, without waiting for their shots.

        Args:
            pubs: Circuits, or tuples of a circuit, its parameter values and its shots.
            shots: For pubs that name none. The default is that of the underlying sampler.

        Returns:
            A job whose result has, for each pub, the circuit's own registers with the kept shots.
            All values of a sweep get as many shots as the one that kept fewest. The metadata has
            `acceptance`, `shots` (those returned), `spent_shots`, `kept_shots` (by parameter
            value), `predicted` (a `Rates`), `checked` (a `Checked`), `unchecked` (the reason if it
            has no checks) and `raw` (the underlying sampler's result).
        """
        inner = self._sender.sampler
        usual = getattr(getattr(inner, "options", None), "default_shots", None)
        usual = usual or getattr(inner, "default_shots", None) or _SHOTS
        coerced = [SamplerPub.coerce(pub, usual if shots is None else shots) for pub in pubs]
        return self._send([self._ordered(pub) for pub in coerced])

    def _ordered(self, pub: SamplerPub) -> Order:
        registers = [[register.name, register.size] for register in pub.circuit.cregs]
        if not any(size for _, size in registers):
            notify("A circuit has no classical register, so its result is empty. Add measurements.")
        runs = pub.size and any(size for _, size in registers)
        parts = [self._part(pub.circuit, flat_values(pub))] if runs else []
        about = {"shape": list(pub.shape), "registers": registers, "seed": self._seed}
        return self._order(pub.circuit, parts, int(pub.shots), **about)

    def _result(self, outcome: Outcome, order: Order | None) -> SamplerPubResult:
        about, metadata = outcome.about, outcome.metadata(order)
        shape, count = tuple(about["shape"]), int(min(outcome.fewest, about["shots"]))
        kept, rng = outcome.kept[0] if outcome.kept else [], np.random.default_rng(about["seed"])
        # The shots come twirl by twirl, so those to spare are drawn and not cut from the end.
        rows = [bits[np.sort(rng.permutation(len(bits))[:count])] for bits in kept]
        own = outcome.recipes[0].decoding.registers if kept else ()
        starts = dict(zip(dict(own), np.cumsum([0, *dict(own).values()]).tolist(), strict=False))
        arrays = {}
        for name, size in about["registers"]:
            bits = [row[:, starts.get(name, 0) :][:, :size] for row in rows]
            arrays[name] = _bit_array(bits, (*shape, count, size))
        for name in ("checked", "predicted", "unchecked"):
            metadata[name] = next(iter(metadata[name]), None)
        counts = np.resize([len(bits) for bits in kept] or [0], shape)
        metadata |= {"shots": count, "kept_shots": counts if shape else int(counts)}
        return SamplerPubResult(DataBin(**arrays, shape=shape), metadata)


def _bit_array(bits: list[Bits], shape: tuple[int, ...]) -> BitArray:
    packed = np.packbits(np.array(bits, dtype=np.bool_).reshape(shape), -1, bitorder="little")
    return BitArray(np.ascontiguousarray(packed[..., ::-1]), shape[-1])
