"""Section 5.2: repeated readout on a device."""

from collections.abc import Iterator

import pandas as pd

from cpc.paper.experiment import origin
from cpc.paper.reproduction.claim import (
    ERROR,
    KEPT,
    Claim,
    Data,
    Finding,
    equal,
    follows,
    higher,
    lower,
    near,
    ordered,
    pick,
    same,
)

TITLE = "The experiment with repeated readout"
_OPERATIONS = {"individual": "readout alone", "simultaneous": "readout at once", "cnot": "CNOT"}
_STAND_IN = "No snapshot of ibm_ithaca exists, so this is another device."
_IDLE = "Qubits relax while they wait for the barrier."


def source(data: Data) -> str:
    return origin(pick(data["fig19"], row="decodings"))


def claims(data: Data) -> Iterator[Claim]:
    for prefix, name in _OPERATIONS.items():
        ours, paper = (
            pick(data["fig18"], row=row).filter(regex=rf"^{prefix}_\d+$").mean().mean()
            for row in ("measured", "paper")
        )
        yield Claim("Fig. 18", f"Mean error of a {name}", near(ours, paper, True), _STAND_IN)
    yield from _decodings(data["fig19"])
    settings = pick(data["fig19"], row="settings", hardware_decoupling=False)
    at_once, barrier = (pick(settings, hardware_measure=m) for m in ("at_once", "barrier"))
    claim = "Measuring at once or after a barrier makes little difference"
    yield Claim("§5.2", claim, _alike(at_once, barrier), _IDLE)
    scaled = pick(data["fig20"], row="paper", decoding="unanimous", checks=10)
    scaled = scaled.sort_values("hardware_cnot_scale")
    claim = "Smaller α lowers the error: the paper's own matrices, 10 checks, α from 0 to 1"
    yield Claim("Fig. 20", claim, ordered(*scaled[ERROR], percent=True))
    claim = "Smaller α keeps more shots: α from 1 to 0"
    yield Claim("Fig. 20", claim, ordered(*scaled[KEPT][::-1], percent=True))


def _alike(first: pd.DataFrame, second: pd.DataFrame) -> Finding:
    """Both are sampled, so `first` is moved within its interval towards `second`."""
    first, second = (rows.set_index("checks") for rows in (first, second))
    moved = {y: second[y].clip(first[f"{y}_low"], first[f"{y}_high"]) for y in (ERROR, KEPT)}
    return follows(pd.DataFrame(moved).reset_index(), second.reset_index(), ["checks"])


def _decodings(rates: pd.DataFrame) -> Iterator[Claim]:
    shots = pick(rates, row="decodings")
    unanimous, majority = (pick(shots, decoding=rule) for rule in ("unanimous", "majority"))
    few = (pick(rows, checks=[0, 1], hardware_boost=0)[ERROR] for rows in (majority, unanimous))
    yield Claim("Fig. 19(a)", "Both decodings are the same for 0 and 1 checks", same(equal(*few)))
    by = ["hardware_boost", "checks"]
    found = lower(unanimous[unanimous["checks"] > 1], majority, ERROR, by)
    yield Claim("Fig. 19", "With more checks, unanimous decoding has the lower error", found)
    bare, last = (pick(majority, checks=checks) for checks in (0, 10))
    claim = "Majority decoding can raise the error: 10 checks against none"
    yield Claim("Fig. 19(a)", claim, higher(pick(last, hardware_boost=0), bare, ERROR, by[:1]))
    paper = pick(rates, row="paper", hardware_boost=0, decoding="majority")
    bare_paper, last_paper = (pick(paper, checks=checks) for checks in (0, 10))
    claim = "The same, by the model on the paper's own matrices"
    yield Claim("Fig. 19(a)", claim, higher(last_paper, bare_paper, ERROR, by[:1]))
    boosted = pick(bare, hardware_boost=[0.1, 0.3])[ERROR]
    claim = "Flips with q = (r - p) / (1 - 2p) boost the readout error to r"
    yield Claim("§5.2", claim, near(boosted, [0.1, 0.3], rates=True))
    best = pick(unanimous, hardware_boost=[0.1, 0.3], checks=10)[f"{ERROR}_high"]
    claim = "Unanimous decoding ends far below the boosted error, read as a tenth of it"
    yield Claim("Fig. 19(b, c)", claim, ordered(best, boosted / 10, percent=True))
    found = lower(pick(last, hardware_boost=[0.1, 0.3]), bare, ERROR, by[:1])
    yield Claim("Fig. 19(b, c)", "Majority decoding lowers the boosted error", found)
    found = follows(pick(rates, row="measured"), shots, [*by, "decoding"])
    reason = "The model knows no idle time, and its matrices are estimates."
    yield Claim("Fig. 19", "The measured matrices predict the experiment", found, reason)
