"""Sections 2 and 3.1, and what the abstract and the conclusion draw from them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cpc.api.protect import protect
from cpc.base.arrays import Floats
from cpc.circuit.payload import Payload
from cpc.models.markov import TABLE_1, gates_per_check, step
from cpc.paper.reproduction.claim import (
    ERROR,
    KEPT,
    Claim,
    Data,
    equal,
    follows,
    near,
    ordered,
    pick,
)
from cpc.payloads.clifford import random_clifford
from cpc.payloads.permutation import permutation
from cpc.plots.style import label

TITLE = "Gate counts and the Markov model"
_SERIES = ["kind", "connectivity"]
_QUBITS, _EPSILON, _CHECKS = 20, 1e-3, 20  # of Fig. 5
_DRAWS = 200


def source(data: Data) -> str:
    return (
        "simulated under depolarizing noise. Four values are in the order of Table 1: two-sided "
        "and one-sided all-to-all, then the same on a line"
    )


def claims(data: Data) -> Iterator[Claim]:
    fig05 = pick(data["fig05"], qubits=_QUBITS)
    sampled = pick(fig05, engine="sample", two_qubit=_EPSILON)
    yield from _gates(data["fig04"], sampled)
    yield from _model(fig05, sampled)
    yield from _fifty_qubits(data)


def _gates(fig04: pd.DataFrame, sampled: pd.DataFrame) -> Iterator[Claim]:
    # Each of these panels draws the ideal gates, an equals sign, and what the compiler builds.
    blocks = fig04[fig04["panel"].str.contains("SWAP")].groupby("panel")["gate"]
    built = [(gates[gates.eq("equals").cummax()] == "cx").sum() for _, gates in blocks]
    claim = "CNOTs for a controlled I, X, Y or Z and a SWAP"
    yield Claim("Fig. 4", claim, equal(built, [3, 2, 2, 2]))
    added = _at(sampled, "two_qubit_gates", _CHECKS) - _at(sampled, "two_qubit_gates", 0)
    per_qubit = added / _CHECKS / _QUBITS
    yield Claim("Table 1", "CNOTs per check and qubit", near(per_qubit, list(TABLE_1.values())))
    claim = "A line takes 3 times the CNOTs, two-sided and one-sided"
    yield Claim("Abstract", claim, near(per_qubit[2:] / per_qubit[:2], [3, 3]))
    rng, deltas = np.random.default_rng(1), np.array([1, 2, 3])
    clifford = random_clifford(_QUBITS, rng)
    for connectivity in ("all_to_all", "line"):
        counts = _check_gates(clifford, "two_sided", connectivity)
        off = np.abs(counts - gates_per_check("two_sided", connectivity, _QUBITS))
        outside = (off[:, None] > deltas * np.sqrt(2 * _QUBITS)).mean(axis=0)
        claim = (
            f"At most 2e^-δ of checks are further than δ√(2n) from βn gates: {_DRAWS} checks, "
            f"{label(connectivity)}, δ = 1, 2, 3"
        )
        yield Claim("Lemma 1", claim, ordered(outside, 2 * np.exp(-deltas)))
    weight = _check_gates(permutation(_QUBITS, rng), "one_sided", "all_to_all").mean()
    claim = "A one-sided check on a permutation has weight n/2"
    yield Claim("§3.1.2", claim, near(weight, _QUBITS / 2))


def _model(fig05: pd.DataFrame, sampled: pd.DataFrame) -> Iterator[Claim]:
    gates = _QUBITS * np.array(list(TABLE_1.values()))
    clean = np.array([step(k, _EPSILON).clean for k in gates])
    error, kept = (
        np.array([_at(sampled, y, c) for c in range(_CHECKS + 1)]) for y in (ERROR, KEPT)
    )
    caught = 1 - error[1] * kept[1] / error[0]
    claim = "One check removes half of the errors"
    yield Claim("§1, §2.1", claim, near(caught, [0.5] * 4, rates=True))
    model, by = pick(fig05, engine="markov"), [*_SERIES, "checks"]
    yield Claim("Fig. 5", "The model agrees nearly perfectly", follows(model, sampled, by))
    limits = pick(fig05, engine="asymptote").assign(checks=0)
    limit = _at(pick(limits, two_qubit=_EPSILON), ERROR, 0)
    claim = "The error tends to t_u / (1/2 - t_d): 20 checks"
    yield Claim("§3.1.3", claim, near(error[-1], limit, rates=True))
    claim = "That is 14kε/15 to first order"
    yield Claim("§3.1.3", claim, near(limit, 14 / 15 * gates * _EPSILON, rates=True))
    claim = "The error tends to about 7εn/5, two-sided all-to-all"
    yield Claim("Abstract", claim, near(error[-1, 0], 7 * _EPSILON * _QUBITS / 5, rates=True))
    factors = kept[1:] / kept[:-1]
    yield Claim("§3.1.3", "A check at worst halves the shots kept", ordered(0.5, factors))
    lost = 1 - (kept[-1] / kept[-6]) ** (1 / 5)
    claim = "Each late check loses the share 1 - t_ok: checks 16 to 20"
    yield Claim("§3.1.3", claim, near(lost, 1 - clean, rates=True))
    claim = (
        "The model's error is no less than the true one (the low end of its interval): 20 checks"
    )
    reason = "That holds on average over all checks, and these are 20 draws."
    low, high = _at(sampled, f"{ERROR}_low", _CHECKS), _at(sampled, f"{KEPT}_high", _CHECKS)
    yield Claim("§3.1.2", claim, ordered(low, _at(model, ERROR, _CHECKS), percent=True), reason)
    claim = "The model keeps no more shots than are truly kept (the high end): 20 checks"
    yield Claim("§3.1.2", claim, ordered(_at(model, KEPT, _CHECKS), high, percent=True), reason)


def _fifty_qubits(data: Data) -> Iterator[Claim]:
    studies = {
        "paper_reproduction_fifty": "a random Clifford, 20 one-sided checks on a line",
        "paper_reproduction_conjugated": "a conjugated Clifford, 20 two-sided checks on a line",
    }
    for name, subject in studies.items():
        rows = pick(data[name], qubits=50, two_qubit=1e-3, checks=20)
        claim = f"ε = 0.1% suffices to sample 50 qubits, read as most kept shots right: {subject}"
        yield Claim("§6", claim, ordered(rows[f"{ERROR}_high"], 0.5, percent=True))
        claim = "The same, read as at least one shot in a million kept"
        yield Claim("§6", claim, ordered(1e-6, rows[f"{KEPT}_low"], percent=True))


def _at(rows: pd.DataFrame, column: str, checks: int) -> Floats:
    """A value for each series, in the order of Table 1."""
    points = (pick(rows, kind=k, connectivity=c, checks=checks) for k, c in TABLE_1)
    return np.array([point[column].item() for point in points], dtype=np.float64)


def _check_gates(payload: Payload, kind: str, connectivity: str) -> Floats:
    """The two-qubit gates of single random checks."""
    checked = (
        protect(payload, 1, kind=kind, connectivity=connectivity, seed=seed)
        for seed in range(_DRAWS)
    )
    totals = np.array([len(one.circuit.pairs) for one in checked], dtype=np.float64)
    return totals - len(payload.circuit.pairs)
