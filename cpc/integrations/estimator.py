"""`cpc.Estimator`: Qiskit's Estimator with error detection."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import BaseEstimatorV2, DataBin, PubResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.quantum_info import SparsePauliOp

from cpc.analysis.bases import Basis, measurement_bases
from cpc.base import gf2
from cpc.base.arrays import Floats, Paulis
from cpc.base.errors import InputError, real_number
from cpc.circuit.paulis import from_labels
from cpc.circuit.payload import with_register
from cpc.formats.from_qiskit import to_payload
from cpc.formats.to_qiskit import to_qiskit
from cpc.integrations.job import Job, Order, Outcome
from cpc.integrations.primitive import Primitive, flat_values

_PRECISION = 1 / 64  # as in Qiskit's own estimators


class Estimator(Primitive, BaseEstimatorV2):  # type: ignore[misc]
    """A Qiskit Estimator that measures observables under checks, among the shots that pass.

    Terms that commute share a basis, and each basis is searched once. A symmetry of the circuit,
    such as the parity of the particle number, is measured with the terms and serves as a check.

    The arguments are those of `cpc.Sampler`, but `max_overhead` is 10 by default: the Estimator
    buys as many more shots as the checks discard, up to that factor.

    >>> import cpc
    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.ry(1, 0), circuit.cx(0, 1)
    >>> result = cpc.Estimator("fake_manila", max_ancillas=1).run([(circuit, "ZI")]).result()[0]
    >>> bool(0.4 < result.data.evs < 0.7), bool(result.data.stds < 1 / 64)
    (True, True)
    """

    _NAME, _OVERHEAD = "Estimator", 10

    def run(self, pubs: Iterable[Any], *, precision: float | None = None) -> Job:
        """Choose bases and checks and send the circuits, without waiting for their shots.

        Args:
            pubs: Tuples of a circuit, its observables, its parameter values and its precision.
            precision: For pubs that name none, the standard error of a single Pauli. As in Qiskit,
                each basis gets 1 / precision^2 shots, but here they are kept ones. The default is
                1/64.

        Returns:
            A job whose result has `evs` and `stds` for each pub. Both are NaN where a basis kept no
            shot. The metadata is like that of `Sampler.run`, but `shots` is the fewest that a basis
            kept, and `checked`, `predicted` and `unchecked` are lists with an item for each basis.

        Raises:
            InputError: The precision is zero.
        """
        usual = _PRECISION if precision is None else precision
        coerced = [EstimatorPub.coerce(pub, usual) for pub in pubs]
        return self._send([self._ordered(pub) for pub in coerced])

    def _ordered(self, pub: EstimatorPub) -> Order:
        if not (precision := real_number("precision", pub.precision)):
            raise InputError("Shots cannot give a precision of 0. Ask for one such as 0.01.")
        circuit, values = pub.circuit.remove_final_measurements(inplace=False), flat_values(pub)
        terms, weights, constants = _terms(pub)
        # For each result, which parameter value and which observable it is of.
        shapes = pub.parameter_values.shape, pub.observables.shape
        point, observable = (np.broadcast_to(_numbered(s), pub.shape).ravel() for s in shapes)
        payload = None
        with suppress(InputError):  # then it runs unchecked, and a symmetry is of no use
            payload = None if self._blind else to_payload(circuit)
        register = with_register(tuple((r.name, 1) for r in circuit.cregs), "basis", 1)[-1][0]
        parts, bases = [], []
        for basis in measurement_bases(terms, payload) if pub.size else ():
            own = weights[:, basis.terms] * (1 - 2 * basis.negative)
            points = np.unique(point[np.count_nonzero(own, axis=1)[observable] > 0])
            parts.append(self._part(_measured(circuit, basis, register), values[points]))
            parities = [np.flatnonzero(parity).tolist() for parity in basis.parities]
            sums = [[[int(t), row[t].item()] for t in np.flatnonzero(row)] for row in own]
            bases.append({"points": points.tolist(), "parities": parities, "sums": sums})
        about = {
            "shape": list(pub.shape),
            "point": point.tolist(),
            "observable": observable.tolist(),
            "constants": constants.tolist(),
            "register": register,
            "bases": bases,
            "precision": precision,
        }
        return self._order(pub.circuit, parts, max(2, math.ceil(precision**-2)), **about)

    def _result(self, outcome: Outcome, order: Order | None) -> PubResult:
        about = outcome.about
        means = np.array(about["constants"])[about["observable"]]
        variances, points = np.zeros_like(means), np.array(about["point"])
        for basis, recipe, kept in zip(about["bases"], outcome.recipes, outcome.kept, strict=True):
            names, sizes = zip(*recipe.decoding.registers, strict=True)
            parities = np.zeros((sum(sizes), len(basis["parities"])), dtype=np.bool_)
            for term, bits in enumerate(basis["parities"]):
                parities[sum(sizes[: names.index(about["register"])]) + np.array(bits), term] = True
            for point, bits in zip(basis["points"], kept, strict=True):
                signs = 1.0 - 2 * gf2.multiply(bits, parities)
                for cell in np.flatnonzero(points == point):
                    if summands := basis["sums"][about["observable"][cell]]:
                        terms, weights = zip(*summands, strict=True)
                        by_shot = signs[:, terms] @ weights  # so that covariances count
                        means[cell] += by_shot.mean() if len(bits) else np.nan
                        variances[cell] += (
                            by_shot.var(ddof=1) / len(bits) if len(bits) > 1 else np.nan
                        )
        shape, fewest = tuple(about["shape"]), int(outcome.fewest) if outcome.kept else 0
        data = DataBin(
            evs=means.reshape(shape), stds=np.sqrt(variances).reshape(shape), shape=shape
        )
        more = {"target_precision": about["precision"], "shots": fewest}
        return PubResult(data, outcome.metadata(order) | more)


def _terms(pub: EstimatorPub) -> tuple[Paulis, Floats, Floats]:
    """The Paulis other than the identity, each observable's weights on them, and its constant."""
    observables = np.ravel(pub.observables.sparse_observables_array())
    listed = [
        SparsePauliOp.from_sparse_observable(one).simplify(0).to_list() for one in observables
    ]
    identity = "I" * pub.circuit.num_qubits
    labels = sorted({label for one in listed for label, weight in one if weight} - {identity})
    column = {label: i for i, label in enumerate([*labels, identity])}
    weights = np.zeros((len(listed), len(column)))
    for row, one in zip(weights, listed, strict=True):
        for label, weight in one:
            row[column.get(label, -1)] += weight.real
    return from_labels(labels, len(identity)), weights[:, :-1], weights[:, -1]


def _numbered(shape: tuple[int, ...]) -> Any:
    return np.arange(math.prod(shape)).reshape(shape)


def _measured(circuit: QuantumCircuit, basis: Basis, register: str) -> QuantumCircuit:
    measured = circuit.copy()
    measured.compose(to_qiskit(basis.circuit), inplace=True)
    measured.add_register(bits := ClassicalRegister(len(basis.qubits), register))
    measured.measure(basis.qubits, bits)
    return measured
