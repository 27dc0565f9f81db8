"""Section 4.5: simulation and the extended model under a device's noise."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cpc.paper.reproduction.claim import (
    ERROR,
    KEPT,
    TOLERANCE,
    Claim,
    Data,
    Finding,
    follows,
    higher,
    lower,
    near,
    ordered,
    pick,
    same,
)
from cpc.payloads.clifford import random_clifford

TITLE = "Device noise"
_KINDS = ("one_sided", "two_sided", "flagged")
_POINT = ["kind", "scale_gate", "scale_idle", "checks"]
_SYNTHESIS = "Another random Clifford, by another synthesis."
_OTHER = "The payload, the chain and the day of the calibration are not the paper's."
_NO_CANCEL = "The model's error is too high, likely because it lets no new errors cancel."
_ONE_DRAW = f"{_NO_CANCEL} It also averages over checks, and this is one draw."


def source(data: Data) -> str:
    backend = data["fig11"]["backend"].iloc[0]
    return f"exact rates under the Pauli noise of {backend}'s calibration; no device was run"


def claims(data: Data) -> Iterator[Claim]:
    yield from _payload(data["fig11"], (274, 88), [81.95, 76.21], [79.82, 81.96, 72.77, 76.66])
    yield from _idle_noise(data["fig11"], data["paper_reproduction_draws"])
    yield from _payload(data["fig12"], (2897, 328), [99.63, 98.94], [96.75, 99.79, 92.93, 99.37])
    yield from _thirty_qubits(data["fig12"])
    yield from _line(data["fig13"])


def _payload(
    rates: pd.DataFrame, size: tuple[int, int], errors: list[float], bounds: list[float]
) -> Iterator[Claim]:
    """The paper's errors and bounds are in percent, with Z errors and then without."""
    bare = pick(rates, checks=0, payload_error="bound", kind=list(_KINDS[:2]))
    bare = bare.sort_values("kind", ascending=False).drop_duplicates(["kind", "engine"])
    exact, model = (pick(bare, engine=engine) for engine in ("exact", "markov"))
    qubits, gates = exact[["qubits", "two_qubit_gates"]].iloc[0].astype(int)
    depth = random_clifford(qubits, np.random.default_rng(1)).circuit.two_qubit_depth
    claim = f"CNOTs of the {qubits}-qubit payload, and the CNOT depth of such a payload"
    yield Claim("§4.5.2", claim, near([gates, depth], size), _SYNTHESIS)
    found = near(exact[ERROR], np.divide(errors, 100), rates=True)
    yield Claim("§4.5.2", "Its error, with and without Z errors", found, _OTHER)
    ours = model[["payload_error_min", "payload_error_max"]]
    found = near(ours, np.divide(bounds, 100), rates=True)
    yield Claim("§4.5.2", "P_min and P_max, with and without Z errors", found, _OTHER)


def _idle_noise(rates: pd.DataFrame, draws: pd.DataFrame) -> Iterator[Claim]:
    exact = pick(rates, engine="exact")
    bare, ten, last = (pick(exact, checks=checks) for checks in (0, 10, 20))
    quiet, noisy = (pick(last, scale_idle=idle) for idle in (0.2, 1))
    claim = "With little idle noise all kinds lower the error: one-sided, two-sided, flagged"
    yield Claim("Fig. 11(a)", claim, lower(quiet, bare, ERROR, _POINT[:3]))
    start, middle, end = (
        pick(rows, scale_idle=0.2)[ERROR].to_numpy() for rows in (bare, ten, last)
    )
    claim = "The error settles by ten checks: the share of the fall to 20 checks that 10 give"
    yield Claim("Fig. 11(a)", claim, near((start - middle) / (start - end), [1] * 3))
    one, two, flagged = (pick(last, kind=kind) for kind in _KINDS)
    by, at = ["scale_idle"], "20 checks, idle noise × 0.2, 0.6, 1"
    best = pd.concat([two, flagged]).sort_values(ERROR).drop_duplicates(by)
    yield Claim(
        "Fig. 11", f"One-sided checks have the least error: {at}", lower(one, best, ERROR, by)
    )
    best = pd.concat([two, flagged]).sort_values(KEPT).drop_duplicates(by, keep="last")
    found = higher(one, best, KEPT, by)
    yield Claim("Fig. 11", "One-sided checks keep the most shots", found)
    yield Claim("Fig. 11", "Flags lower the error", lower(flagged, two, ERROR, by))
    yield Claim("Fig. 11", "Flags lower the shots kept", lower(flagged, two, KEPT, by))
    claim = "Under full idle noise 20 checks raise the error: two-sided, flagged"
    found = higher(pick(noisy, kind=list(_KINDS[1:])), bare, ERROR, _POINT[:3])
    yield Claim("Fig. 11(c)", claim, found)
    claim = "Idle noise hardly affects one-sided checks: error and shots kept at × 1 and at × 0.2"
    ours, wanted = (pick(rows, kind="one_sided")[[ERROR, KEPT]] for rows in (noisy, quiet))
    reason = "Qubits wait for one another within the checks, though far less than for a payload."
    yield Claim("Fig. 11", claim, same(near(ours, wanted, rates=True)), reason)
    claim = "The model matches closely"
    yield Claim("Fig. 11", claim, _modelled(rates), _ONE_DRAW)
    claim = "The same, over 16 draws of 5, 10 and 15 checks"
    yield Claim("Fig. 11(a)", claim, _modelled(draws), _NO_CANCEL)


def _thirty_qubits(rates: pd.DataFrame) -> Iterator[Claim]:
    exact = pick(rates, engine="exact")
    one, two, flagged = (pick(exact, kind=kind) for kind in _KINDS)
    found = near(pick(one, checks=20)[[ERROR, KEPT]], [0.0444, 0.0023], rates=True)
    yield Claim("Fig. 12", "Error and shots kept with 20 one-sided checks", found, _OTHER)
    found = near([two[ERROR].min(), pick(flagged, checks=15)[ERROR].item()], [0.31, 0.33], True)
    yield Claim(
        "Fig. 12", "The least two-sided error, and that of 15 flagged checks", found, _OTHER
    )
    found = lower(pick(flagged, checks=range(1, 6)), two, ERROR, ["checks"])
    yield Claim("Fig. 12", "Flags lower the error of few checks: 1 to 5", found)
    kept = (pick(rows, checks=20)[KEPT] for rows in (flagged, two, one))
    claim = "Flagged checks keep the fewest shots, then two-sided, then one-sided: 20 checks"
    yield Claim("Fig. 12", claim, ordered(*kept, percent=True))
    bound, own = (pick(rates, engine="markov", payload_error=p) for p in ("bound", "exact"))
    claim = "From the payload's true error the model agrees well"
    yield Claim("Fig. 12", claim, follows(own, exact, _POINT), _ONE_DRAW)
    ours, wanted = (pick(rows, kind="two_sided", checks=0)[ERROR].item() for rows in (bound, own))
    claim = "From the upper bound it does not: the bound's share of right shots over the true one"
    reason = "Errors of a random payload seldom cancel, so our P_max is all but exact."
    found = near((1 - ours) / (1 - wanted), (100 - 99.79) / (100 - 99.63))
    yield Claim("Fig. 12", claim, found, reason)


def _line(rates: pd.DataFrame) -> Iterator[Claim]:
    swaps = rates["noiseless"].str.contains("flag_swaps")
    plain, flagged = (pick(rates[~swaps], kind=kinds) for kinds in (list(_KINDS[:2]), "flagged"))
    yield Claim("Fig. 13", "On a line the model matches without flags", _modelled(plain), _ONE_DRAW)
    claim = "With flags it drifts: its share of shots kept over the true one, 20 checks, (a) to (c)"
    yield Claim("Fig. 13", claim, ordered(_drift(flagged), 1 - TOLERANCE))
    claim = "With noiseless SWAPs that drift is gone"
    yield Claim("Fig. 13", claim, near(_drift(rates[swaps]), [1] * 3))
    claim = "With noiseless SWAPs the model matches closely"
    yield Claim("Fig. 13", claim, _modelled(rates[swaps]), _ONE_DRAW)


def _modelled(rates: pd.DataFrame) -> Finding:
    return follows(pick(rates, engine="markov"), pick(rates, engine="exact"), _POINT)


def _drift(rates: pd.DataFrame) -> "pd.Series[float]":
    kept = pick(rates, checks=20).pivot_table(KEPT, ["scale_gate", "scale_idle"], "engine")
    return kept["markov"] / kept["exact"]
