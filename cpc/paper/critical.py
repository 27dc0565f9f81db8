"""Where checks can help under depolarizing noise: the end of section 4.4, and Fig. 10."""

import math

from cpc.models.markov import asymptote


def critical_gates(check_gates: float, epsilon: float) -> tuple[float, float]:
    """Checks harm a payload of fewer two-qubit gates than the first, and help one of more than the
    second. Its error rate is then surely below, or above, P_critical: the checks' own asymptote.
    """
    return _gates_until(1 - asymptote(check_gates, epsilon), epsilon)


def largest_qubits(gates_per_qubit: float, epsilon: float) -> tuple[int, int]:
    """The most payload qubits for which t_ok is above 1/2 by the bound L, and by the bound U.

    Up to the first, checks surely converge to an error below 1. Past the second they surely do not.
    """
    surely, possibly = (math.ceil(k / gates_per_qubit) - 1 for k in _gates_until(0.5, epsilon))
    return surely, possibly


def _gates_until(success: float, epsilon: float) -> tuple[float, float]:
    """The numbers of gates k at which L and U fall to `success`.

    L is (1 - ε)^k, and U is 15/16 (1 - 16ε/15)^k + 1/16, where the paper misprints the minus.
    """

    def steps(target: float, loss: float) -> float:
        return math.log(target) / math.log1p(-loss) if target > 0 else math.inf

    return steps(success, epsilon), steps((16 * success - 1) / 15, 16 * epsilon / 15)
