"""Symmetry verification: parities of the measured bits that hold at every angle, for no ancilla."""

import numpy as np

from cpc.base.arrays import Bits
from cpc.base.errors import InputError
from cpc.checks.checks import Checks
from cpc.checks.request import Request
from cpc.circuit.payload import Payload


def free_parities(payload: Payload, request: Request) -> Bits:
    """A basis of the parities of classical bits that the known input fixes and that are fair.

    The parities that a Clifford payload fixes are its very result. Selecting shots by them would
    report a perfect device, so such a payload has none.
    """
    fair = not payload.is_clifford and request.error != "state" and request.decoding == "unanimous"
    if not (fair and payload.zeros):
        return np.zeros((0, payload.num_clbits), dtype=np.bool_)
    return payload.fixed_parities(payload.zeros)


def no_ancillas(payload: Payload, request: Request) -> Checks:
    """The choice of the kind `symmetry`, whose checks the compiler finds by itself."""
    if payload.is_clifford:
        raise InputError(
            "The parities that a Clifford circuit fixes are its result, so they cannot be checks. "
            "Use another kind."
        )
    if not payload.zeros:
        raise InputError("Free parities need a known input. Use the input `zero`.")
    return Checks.none(payload.num_qubits)
