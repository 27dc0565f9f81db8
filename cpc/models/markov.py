"""The three-state Markov model of section 3.1: an error is detected, undetected or absent."""

import math
from typing import NamedTuple

import numpy as np

from cpc.base.errors import InputError
from cpc.simulate.rates import Rates

TABLE_1 = {
    ("two_sided", "all_to_all"): 3 / 2,
    ("one_sided", "all_to_all"): 3 / 4,
    ("two_sided", "line"): 9 / 2,
    ("one_sided", "line"): 9 / 4,
}
"""The expected two-qubit gates of a random check, per payload qubit."""


class Step(NamedTuple):
    """What the gates of one check do to a shot without an error: t_d, t_u and t_ok."""

    detected: float
    undetected: float
    clean: float


def gates_per_check(kind: str, connectivity: str, qubits: int) -> float:
    if (kind, connectivity) not in TABLE_1:
        raise InputError(f"The three-state model has no {kind} checks. Use one_sided or two_sided.")
    return TABLE_1[kind, connectivity] * qubits


def step(gates: float, epsilon: float) -> Step:
    # 8 of a gate's 15 faults flip the syndrome, and an odd number of flips is detected.
    detected = (1 - max(0.0, 1 - 16 * epsilon / 15) ** gates) / 2
    clean = (1 - epsilon) ** gates
    return Step(detected, max(0.0, 1 - detected - clean), clean)


def three_state(gates: float, epsilon: float, payload_error: float, checks: int) -> Rates:
    """The rates after `checks` checks of `gates` gates, each depolarizing with `epsilon`.

    >>> round(three_state(30, 0.001, 0.68, 20).logical_error, 4)
    0.0285
    """
    _, undetected, clean = step(gates, epsilon)
    transition = np.linalg.matrix_power([[0.5, undetected], [0, clean]], checks)
    wrong, right = (transition @ [payload_error, 1 - payload_error]).tolist()
    return Rates.certain(wrong + right, wrong / (wrong + right) if wrong + right else math.nan)


def asymptote(gates: float, epsilon: float) -> float:
    """The logical error that many checks approach, for a payload that can succeed at all."""
    detected, undetected, clean = step(gates, epsilon)
    return undetected / (0.5 - detected) if clean > 0.5 else 1.0
