"""Fig. 18. (a) The device and the chain of the repeated-readout experiment, and (b) the errors of
its readouts and CNOTs, beside those that the paper measured on ibm_ithaca.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cpc.paper.experiment import origin, text_table
from cpc.paper.repeated import ERRORS, chains
from cpc.plots import style
from cpc.plots.device import draw_device
from cpc.study.results import Results

_OPERATIONS = {
    "individual": "Measure alone",
    "simultaneous": "Measure all at once",
    "cnot": "CNOT to the next",
}


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    results = studies["paper_fig18"]
    edges = results.device(results.series[0].noise.backend or "").edges
    couplers = pd.DataFrame(edges, columns=["qubit", "partner"]).assign(row="coupler")
    return pd.concat([chains(results.rates), couplers], ignore_index=True)


def draw(data: pd.DataFrame) -> Figure:
    figure, [[layout, numbers]] = style.panels(1, 2, (6.0, 4.3), width_ratios=(1, 1.7))
    ours, paper, couplers = (data[data["row"] == row] for row in ("measured", "paper", "coupler"))
    draw_device(layout, couplers[["qubit", "partner"]].to_numpy(np.int64), [ours["qubit"].tolist()])
    layout.set_title("(a)")
    lines = [*_lines(ours), ["The paper's, measured on ibm_ithaca"], *_lines(paper)]
    text_table(numbers, lines, "(b) Error rates in percent, by input state", 0.22)
    figure.suptitle(f"Characterisation, {origin(ours)}", fontweight="bold")
    return figure


def _lines(chain: pd.DataFrame) -> list[list[str]]:
    lines = [["Qubit", *map(str, chain["qubit"])]]
    for column in ERRORS:
        operation, state = column.split("_")
        cells = (f"{100 * error:.2f}" for error in chain[column].dropna())
        lines.append([rf"{_OPERATIONS[operation]}, $|{state}\rangle$", *cells])
    return lines
