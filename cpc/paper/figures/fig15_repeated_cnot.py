"""Fig. 15. One-sided checks on 48 repeated CNOTs on each pair of qubits: the logical error and
post-selection rates on each chain, and a table beside the paper's measurements on ibm_washington.
Unless the title says measured, the shots are emulated.
"""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from cpc.paper import experiment
from cpc.study.results import Results

_QUBITS = (2, 4, 6, 8, 10)
_PAPER = {
    1: {
        ("logical_error", 0): (42.02, 86.88, 97.82, 99.32, 99.59),
        ("logical_error", 15): (0.20, 0.67, 21.46, 47.45, 75.93),
        ("postselection", 15): (3.89, 0.18, 0.009, 0.005, 0.004),
    },
    2: {
        ("logical_error", 0): (56.17, 91.06, 96.46, 97.75, 99.28),
        ("logical_error", 15): (0.15, 1.10, 12.54, 40.94, 83.33),
        ("postselection", 15): (7.35, 0.15, 0.013, 0.007, 0.003),
    },
}


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    paper = (experiment.paper_rows(_QUBITS, rates, chain_number=n) for n, rates in _PAPER.items())
    return pd.concat([experiment.experiment_rows(studies["paper_fig15"]), *paper])


def draw(data: pd.DataFrame) -> Figure:
    return experiment.by_chain(data, "Repeated CNOTs")
