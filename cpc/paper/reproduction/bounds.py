"""Section 4.4: the bounds on a payload's error, and where checks help."""

from collections.abc import Iterator

import numpy as np

from cpc.paper.reproduction.claim import ERROR, Claim, Data, higher, lower, ordered, pick

TITLE = "Bounds"


def source(data: Data) -> str:
    return (
        "exact rates. P_critical, which the paper never defines, is taken to be the asymptote. "
        "Fig. 10 is tried on repeated CNOTs on 10 qubits, with 20 two-sided all-to-all checks"
    )


def claims(data: Data) -> Iterator[Claim]:
    for figure, where in (("fig11", {"scale_idle": 1}), ("fig12", {})):
        bare = pick(data[figure], checks=0, kind=["two_sided", "one_sided"], **where)
        bare = pick(bare, payload_error="bound").sort_values("kind", ascending=False)
        model, exact = (pick(bare, engine=engine) for engine in ("markov", "exact"))
        chain = model["payload_error_min"], exact[ERROR], model["payload_error_max"]
        claim = f"P_min ≤ error ≤ P_max: {bare['qubits'].iloc[0]} qubits, with and without Z errors"
        yield Claim("§4.4", claim, ordered(*chain, percent=True))
    rates, regions = data["paper_reproduction_regions"], pick(data["fig10"], panel="a")
    points = pick(rates, checks=0)
    harm, help_ = (
        np.interp(points["two_qubit"], regions["two_qubit"], regions[column].clip(upper=1e9))
        for column in ("harm_below_gates", "help_above_gates")
    )
    gates, by = points["two_qubit_gates"], ["two_qubit", "depth"]
    checked = pick(rates, checks=20)
    helped = checked.merge(points[gates > help_][by])
    claim = "Checks lower the error if P_min > P_critical"
    yield Claim("Fig. 10(a)", claim, lower(helped, points, ERROR, by))
    harmed = checked.merge(points[gates < harm][by])
    claim = "Checks raise the error if P_max < P_critical"
    yield Claim("Fig. 10(a)", claim, higher(harmed, points, ERROR, by))
    halved = pick(data["fig10"], limit="t_ok = 1/2")["two_qubit"].item()
    past = pick(rates[rates["two_qubit"] > halved], depth=rates["depth"].min())
    errors = past.sort_values("checks")[ERROR]
    claim = f"Past t_ok = 1/2, at ε = {halved:.3g}, the error rises towards 1: 0, 10 and 20 checks"
    yield Claim("§3.1.3", claim, ordered(*errors, percent=True))
