"""Section 5.1: Pauli checks on a device. The paper's tables come from the figures' data."""

from collections.abc import Iterator

import pandas as pd

from cpc.base.arrays import Floats
from cpc.paper.experiment import origin
from cpc.paper.reproduction.claim import (
    ERROR,
    KEPT,
    Claim,
    Data,
    higher,
    lower,
    near,
    ordered,
    pick,
)

TITLE = "Experiments with Pauli checks"
_DAY = "The calibration is of another day."
_DEVICE = (
    "A calibration's Pauli noise is not the device's. The likely causes: it lacks crosstalk and "
    "coherent errors, and lets relaxation harm |0⟩."
)
_SMALLER = "A sorting network permutes with fewer CNOTs than the paper's synthesis."
_BOTH = "Our payloads have fewer CNOTs, and a calibration's Pauli noise is not the device's."
_RATES = (
    (ERROR, 0, "Error without checks"),
    (ERROR, 15, "Error with 15 checks"),
    (KEPT, 15, "Shots kept with 15 checks"),
)


def source(data: Data) -> str:
    runs = pd.concat([pick(data[f"fig{number}"], row="pooled") for number in (15, 16, 17)])
    return f"{origin(runs)}. Several values are for 2, 4, 6, 8 and 10 qubits unless stated"


def claims(data: Data) -> Iterator[Claim]:
    ours, paper = (pick(data["fig14"], row=row) for row in ("calibration", "paper"))
    both = ours.merge(paper, on=["chain_number", "quantity"], suffixes=("", "_paper"))
    for quantity, rows in both.groupby("quantity", sort=False):
        rates = "%" in str(quantity)
        own, printed = (
            rows[[name + end for name in ("least", "greatest", "mean")]] / (100 if rates else 1)
            for end in ("", "_paper")
        )
        found = near(own, printed, rates)
        yield Claim("Fig. 14", f"{quantity}: least, greatest and mean of each chain", found, _DAY)
    yield from _table("Fig. 15", data["fig15"], _DEVICE)
    gates = pick(data["fig15"], row="pooled", qubits=10, checks=0)["two_qubit_gates"].min()
    yield Claim("Abstract", "10 qubits and more than 100 CNOTs", ordered(100, gates))
    yield from _gain("Fig. 15", "Checks lower the error at every size", data["fig15"])
    yield from _permutations(data["fig16"])
    one, two = (pick(data["fig17"], kind=kind) for kind in ("one_sided", "two_sided"))
    for y, checks, name in _RATES[:2]:
        found = near(*_beside(one, y, checks), rates=True)
        yield Claim("Fig. 17(a)", f"{name}: 4, 6, 8 qubits", found, _BOTH)
    yield from _gain("Fig. 17(a)", "One-sided checks lower the error", one)
    bare, last = (pick(two, row="pooled", checks=checks) for checks in (0, 15))
    claim = "Two-sided checks raise the error"
    yield Claim("Fig. 17(b)", claim, higher(last, bare, ERROR, ["qubits"]))


def _permutations(rows: pd.DataFrame) -> Iterator[Claim]:
    sizes = rows[rows["chain_number"].ne(2)]  # the paper gives them once, and for no chain
    for checks in (0, 15):
        for column, name in (("two_qubit_depth", "depth"), ("two_qubit_gates", "count")):
            found = near(*_beside(sizes, column, checks))
            yield Claim("Fig. 16", f"Mean CNOT {name} with {checks} checks", found, _SMALLER)
    yield from _table("Fig. 16", rows, _BOTH)
    claim = "Checks lower the error on 4 and 6 qubits"
    yield from _gain("Fig. 16", claim, pick(rows, qubits=[4, 6]))
    pair = pick(rows, qubits=2, checks=[0, 15]).pivot_table(
        ERROR, "chain_number", ["row", "checks"]
    )
    ours, paper = (pair[row, 15] / pair[row, 0] for row in ("pooled", "paper"))
    claim = "On 2 qubits checks change little: the error with 15 over that with none, by chain"
    reason = "Readout is most of this small payload's error here, and checks catch it."
    yield Claim("Fig. 16", claim, near(ours, paper), reason)


def _table(where: str, rows: pd.DataFrame, reason: str) -> Iterator[Claim]:
    for chain in pick(rows, row="pooled")["chain_number"].unique():
        for y, checks, name in _RATES:
            found = near(*_beside(pick(rows, chain_number=chain), y, checks), rates=True)
            yield Claim(where, f"{name}, chain {chain:.0f}", found, reason)


def _gain(where: str, claim: str, rows: pd.DataFrame) -> Iterator[Claim]:
    bare, last = (pick(rows, row="pooled", checks=checks) for checks in (0, 15))
    yield Claim(where, claim, lower(last, bare, ERROR, ["chain_number", "qubits"]))


def _beside(rows: pd.DataFrame, column: str, checks: int) -> tuple[Floats, Floats]:
    """Our values and the paper's, for each of the paper's sizes."""
    paper = pick(rows, row="paper", checks=checks).dropna(subset=column).set_index("qubits")[column]
    ours = pick(rows, row="pooled", checks=checks).set_index("qubits")[column]
    return ours.reindex(paper.index).to_numpy(), paper.to_numpy()
