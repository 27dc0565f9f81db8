"""What the paper prints and cannot mean, shown by computation where that is possible."""

from collections.abc import Iterator

import numpy as np

from cpc.base.arrays import Floats
from cpc.models.bounds import success_bounds
from cpc.models.markov import asymptote, gates_per_check
from cpc.paper.reproduction.claim import ERROR, Claim, Data, equal, lower, ordered, pick, show, text

TITLE = "Misprints and gaps"
_M, _G = 0.3, 0.05
_BOTH = _G * (1 - _M) + (1 - _G) * _M  # m'
_INIT = np.array([1 - _BOTH, 0, _BOTH, 0, 0])


def source(data: Data) -> str:
    return "computed from the paper's own definitions, and judged against what it prints"


def claims(data: Data) -> Iterator[Claim]:
    yield from _readout(data)
    yield from _bounds(data)
    rates = data["paper_reproduction_caption"]
    bare, last = (pick(rates, checks=checks) for checks in (0, 10))
    claim = "With T1 and T2 scaled by 0.2, as the caption says, 10 two-sided checks lower the error"
    reason = "The idle noise is scaled, so T1 and T2 are divided."
    yield Claim("Fig. 11", claim, lower(last, bare, ERROR, ["kind"]), reason)
    reason = "The text and the caption differ; the figure takes the text's."
    yield Claim("Fig. 12", "The scale of the readout noise", text("0.3 and 0.1", "0.3"), reason)
    claim, reason = "Checks at the least two-sided error", "Only up to 20 checks were simulated."
    yield Claim("§4.5.2", claim, text("29", "at most 20"), reason)
    claim, reason = "The error without Z errors, 30 qubits", "One paragraph gives both."
    yield Claim("§4.5.2", claim, text("98.94% and 98.95%", "either"), reason)
    errors = pick(data["fig16"], row="paper", chain_number=1, checks=0).set_index("qubits")[ERROR]
    claim = (
        "The size whose error falls from 84.23% to 38.61%, by the nearest in the paper's Fig. 16"
    )
    reason = "The sentence lists 4, 4 and 8 qubits for 4, 6 and 8."
    yield Claim("§5.1", claim, equal((errors - 0.8423).abs().nsmallest(1).index, 4), reason)
    smallest = pick(data["fig15"], row="pooled")["qubits"].min()
    claim = "15 checks can be drawn without replacement: the products of Z on the least payload"
    reason = "Too few exist. cpc uses them all, and then repeats them."
    yield Claim("§2.1, Fig. 15", claim, ordered(15, 2**smallest - 1), reason)


def _readout_error(swapped: bool, checks: int) -> float:
    """The five-state model word for word, with the lower block of G `swapped` as it is printed."""
    gate = _gate(swapped)
    steps = np.linalg.matrix_power(_measure(_BOTH) @ gate, checks - 1)
    final = _measure(_M) @ gate @ steps @ _INIT
    return float(final[2:4].sum() / final[:4].sum())


def _readout(data: Data) -> Iterator[Claim]:
    rates = pick(data["fig06"], engine="markov", decoding="unanimous", flip=_G, checks=[1, 2, 3])
    printed, mended = ([_readout_error(swap, c) for c in (1, 2, 3)] for swap in (True, False))
    claim = "The matrix G gives the circuit's error: m = 30%, g = 5%, 1 to 3 checks"
    reason = f"Its lower block has g_t and 1 - g_t swapped. Equal blocks give {show(mended)}."
    yield Claim("§3.2.1", claim, equal(rates[ERROR], printed), reason)
    values, left = np.linalg.eig((_measure(_BOTH) @ _gate(swapped=False)).T)
    top = left[:, values.real.argmax()].real
    claim = "The left eigenvector of the eigenvalue 1 is w_0: its first four entries"
    reason = (
        "That is the right eigenvector v_0. Its term still drops out, as no shot in it is kept."
    )
    yield Claim("§3.2.2", claim, equal(top[:4] / top[4], [0] * 4), reason)
    claim, reason = "The name of the readout error", "No w is defined."
    yield Claim("§3.2.3", claim, text("w", "m"), reason)


def _bounds(data: Data) -> Iterator[Claim]:
    gates, epsilon = 100, 0.01
    upper = success_bounds(np.full(gates, 1 - epsilon), np.full(gates, epsilon / 15))[1]
    printed, mended = 15 / 16 * (1 + np.array([16, -16]) * epsilon / 15) ** gates + 1 / 16
    claim = "U_k = 15/16 (1 + 16ε/15)^k + 1/16 solves the recursion: k = 100, ε = 1%"
    reason = f"The first plus must be a minus, which gives {show(mended)}."
    yield Claim("§4.4", claim, equal(upper, printed), reason)
    sizes = pick(data["fig10"], panel="b", kind="two_sided", connectivity="all_to_all")
    epsilon, qubits = sizes.iloc[(sizes["two_qubit"] - 1e-3).abs().argmin()][
        ["two_qubit", "qubits_l"]
    ]
    reason = "The inequality is reversed: L_k falls with the qubits, and checks need t_ok > 1/2."
    check = gates_per_check("two_sided", "all_to_all", 1)
    claim = f"A largest n has L_k < 1/2: L_k at n = {qubits:.0f}, our largest for ε = {epsilon:.2g}"
    yield Claim(
        "Fig. 10(b)", claim, ordered((1 - epsilon) ** (check * qubits), 0.5, percent=True), reason
    )
    claim = "If L_k ≥ 1/2 the error goes to 1: the asymptote for 10 qubits at that ε"
    yield Claim("§4.4", claim, equal(asymptote(10 * check, epsilon), 1), reason)
    reason = "It is used and never defined. Only the asymptote fits the caption of Fig. 10."
    yield Claim("§4.4", "P_critical", text("undefined", "the asymptote"), reason)


def _gate(swapped: bool) -> Floats:
    gate, block = np.eye(5), np.array([[1 - _G, _G], [_G, 1 - _G]])
    gate[:2, :2], gate[2:4, 2:4] = block, block[::-1] if swapped else block
    return gate


def _measure(flip: float) -> Floats:
    matrix = np.diag([1 - flip, flip, flip, 1 - flip, 0])
    matrix[4] = 1 - matrix.sum(axis=0)
    return matrix
