"""Fig. 16. One-sided checks on random permutations of EPR pairs, where an error is a pair whose
bits differ: the rates on each chain, and a table of circuit sizes and rates beside the paper's on
ibm_washington. Unless the title says measured, the shots are emulated, with noise that is fitted
to chain 1.
"""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from cpc.paper import experiment
from cpc.paper.measured import measured_rows
from cpc.study.results import Results

_QUBITS = (2, 4, 6, 8, 10)
_SIZES = {"two_qubit_depth": "depth", "two_qubit_gates": "count"}
# The means of the paper's circuits, by number of checks.
_PAPER_SIZES = {
    0: {"two_qubit_depth": (5, 19, 29, 41, 52), "two_qubit_gates": (5, 24, 55, 101, 157)},
    15: {"two_qubit_depth": (45, 68, 85, 104, 120), "two_qubit_gates": (76, 174, 282, 405, 535)},
}


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    sizes = (
        pd.DataFrame({"row": "paper", "checks": checks, "qubits": _QUBITS, **means})
        for checks, means in _PAPER_SIZES.items()
    )
    ours = experiment.experiment_rows(studies["paper_fig16"])
    return pd.concat([ours, measured_rows("fig16"), *sizes])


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
