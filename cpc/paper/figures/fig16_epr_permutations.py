"""Fig. 16. One-sided checks on random permutations of EPR pairs, where an error is a pair whose
bits differ: the rates on each chain, and a table of circuit sizes and rates beside the paper's on
ibm_washington. Unless the title says measured, the shots are emulated.
"""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from cpc.paper import experiment
from cpc.study.results import Results

_QUBITS = (2, 4, 6, 8, 10)
_PAPER = {
    1: {
        ("logical_error", 0): (6.08, 59.88, 86.36, 93.66, 96.73),
        ("logical_error", 15): (3.67, 14.83, 50.29, 84.09, 96.59),
        ("postselection", 15): (3.47, 0.12, 0.011, 0.003, 0.003),
    },
    2: {
        ("logical_error", 0): (4.33, 48.27, 82.89, 92.96, 96.62),
        ("logical_error", 15): (6.05, 7.84, 35.05, 85.91, 93.77),
        ("postselection", 15): (5.90, 0.29, 0.015, 0.004, 0.003),
    },
}
_SIZES = {"two_qubit_depth": "depth", "two_qubit_gates": "count"}
# The means of the paper's circuits, by number of checks.
_PAPER_SIZES = {
    0: {"two_qubit_depth": (5, 19, 29, 41, 52), "two_qubit_gates": (5, 24, 55, 101, 157)},
    15: {"two_qubit_depth": (45, 68, 85, 104, 120), "two_qubit_gates": (76, 174, 282, 405, 535)},
}


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    rates = (experiment.paper_rows(_QUBITS, rates, chain_number=n) for n, rates in _PAPER.items())
    sizes = (
        pd.DataFrame({"row": "paper", "checks": checks, "qubits": _QUBITS, **means})
        for checks, means in _PAPER_SIZES.items()
    )
    return pd.concat([experiment.experiment_rows(studies["paper_fig16"]), *rates, *sizes])


def draw(data: pd.DataFrame) -> Figure:
    ours, paper = (data[data["row"] == row] for row in ("instance", "paper"))
    lines = [["Two-qubit gates: mean (range)  [paper's mean]"]]
    for checks in ours["checks"].agg(["min", "max"]):
        for column, name in _SIZES.items():
            own, printed = (
                rows[rows["checks"] == checks].dropna(subset=column).groupby("qubits")[column]
                for rows in (ours, paper)
            )
            spans = own.agg(lambda v: f"{v.mean():.0f} ({v.min():.0f} to {v.max():.0f})")
            means = printed.agg(lambda v: f"{v.mean():.0f}")
            cells = (experiment.beside(span, means.get(size)) for size, span in spans.items())
            lines.append([f"Gate {name}, {checks} checks", *cells])
    return experiment.by_chain(data, "Permutations of EPR pairs", lines)
