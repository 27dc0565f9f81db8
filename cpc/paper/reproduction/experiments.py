"""Section 5.1: Pauli checks on a device. The paper's tables come from the figures' data."""

from collections.abc import Iterator

import pandas as pd

from cpc.base.arrays import Floats
from cpc.paper.emulator_fit import HELD_OUT, USED, miss, role
from cpc.paper.experiment import origin, scaling
from cpc.paper.reproduction.claim import (
    ERROR,
    KEPT,
    Claim,
    Data,
    Finding,
    higher,
    lower,
    near,
    ordered,
    pick,
)

TITLE = "Experiments with Pauli checks"
_DAY = "The calibration is of another day."
_DEVICE = (
    "Scaled Pauli noise is not the device's. The likely causes: it lacks crosstalk and coherent "
    "errors, which repeated gates build up, and lets relaxation harm |0⟩."
)
_SYNTHESIS = "The paper names no synthesis. Ours has fewer layers, and on 2 qubits fewer CNOTs."
_FEW = "So few shots are kept that the interval is wide."
_RATES = (
    (ERROR, 0, "Error without checks"),
    (ERROR, 15, "Error with 15 checks"),
    (KEPT, 15, "Shots kept with 15 checks"),
)


def source(data: Data) -> str:
    runs = pd.concat([pick(data[f"fig{number}"], row="pooled") for number in (15, 16, 17)])
    text = f"{origin(runs)}. Several values are for 2, 4, 6, 8 and 10 qubits unless stated"
    if not (factors := scaling(runs)):
        return text
    fit = data["emulator_fit"]
    gains = (
        f"from {miss(rows, 'calibration'):.2g} to {miss(rows, 'fitted'):.2g} on the {len(rows)} "
        f"rates that are {part}"
        for part in (USED, HELD_OUT)
        if len(rows := fit[fit["fit"] == part])
    )
    return (
        f"{text}. Figs. 15 to 17 have {factors}; the fit finds {scaling(fit.round(2))}. It takes "
        f"the median factor between our odds and the paper's {', and '.join(gains)}. The column "
        "Fit says which are which"
    )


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
    yield from _table("Fig. 15", data["fig15"])
    gates = pick(data["fig15"], row="pooled", qubits=10, checks=0)["two_qubit_gates"].min()
    yield Claim("Abstract", "10 qubits and more than 100 CNOTs", ordered(100, gates))
    yield from _gain("Fig. 15", "Checks lower the error at every size", data["fig15"])
    yield from _permutations(data["fig16"])
    one, two = (pick(data["fig17"], kind=kind) for kind in ("one_sided", "two_sided"))
    for y, checks, name in _RATES[:2]:
        found = near(*_beside(one, y, checks), rates=True)
        yield _measured("Fig. 17(a)", f"{name}: 4, 6, 8 qubits", found, one)
    yield from _gain("Fig. 17(a)", "One-sided checks lower the error", one)
    bare, last = (pick(two, row="pooled", checks=checks) for checks in (0, 15))
    found = higher(last, bare, ERROR, ["qubits"])
    yield _measured("Fig. 17(b)", "Two-sided checks raise the error", found, two, _FEW)


def _permutations(rows: pd.DataFrame) -> Iterator[Claim]:
    sizes = rows[rows["chain_number"].ne(2)]  # the paper gives them once, and for no chain
    for checks in (0, 15):
        for column, name in (("two_qubit_depth", "depth"), ("two_qubit_gates", "count")):
            found = near(*_beside(sizes, column, checks))
            yield Claim("Fig. 16", f"Mean CNOT {name} with {checks} checks", found, _SYNTHESIS)
    yield from _table("Fig. 16", rows)
    claim = "Checks lower the error on 4 and 6 qubits"
    yield from _gain("Fig. 16", claim, pick(rows, qubits=[4, 6]))
    claim = "On 2 qubits checks change little: the error with 15 over that with none"
    reason = "Readout is much of this small payload's error here, and checks catch it."
    for chain, own in _by_chain(pick(rows, qubits=2)):
        (ours, paper), (bare, printed) = (_beside(own, ERROR, checks) for checks in (15, 0))
        found = near(ours / bare, paper / printed)
        yield _measured("Fig. 16", claim + chain, found, own, reason)


def _table(where: str, rows: pd.DataFrame) -> Iterator[Claim]:
    for chain, own in _by_chain(rows):
        for y, checks, name in _RATES:
            yield _measured(where, name + chain, near(*_beside(own, y, checks), rates=True), own)


def _gain(where: str, claim: str, rows: pd.DataFrame) -> Iterator[Claim]:
    for chain, own in _by_chain(rows):
        bare, last = (pick(own, row="pooled", checks=checks) for checks in (0, 15))
        yield _measured(where, claim + chain, lower(last, bare, ERROR, ["qubits"]), own)


def _by_chain(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows of each chain, with words that name it if there are several."""
    chains = pick(rows, row="pooled")["chain_number"].unique()
    for chain in chains:
        yield f", chain {chain:.0f}" * (len(chains) > 1), pick(rows, chain_number=chain)


def _measured(
    where: str, claim: str, found: Finding, rows: pd.DataFrame, reason: str = _DEVICE
) -> Claim:
    """A claim about one chain's `rows`, marked with its part in the fit if their noise has one."""
    ours, figure = pick(rows, row="pooled"), f"fig{where[5:7]}"
    fit = role(figure, ours["chain_number"].iloc[0]) if scaling(ours) else ""
    return Claim(where, claim, found, reason, fit)


def _beside(rows: pd.DataFrame, column: str, checks: int) -> tuple[Floats, Floats]:
    """Our values and the paper's, for each of the paper's sizes."""
    paper = pick(rows, row="paper", checks=checks).dropna(subset=column).set_index("qubits")[column]
    ours = pick(rows, row="pooled", checks=checks).set_index("qubits")[column]
    return ours.reindex(paper.index).to_numpy(), paper.to_numpy()
