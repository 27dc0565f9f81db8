"""Fig. 15. One-sided checks on 48 repeated CNOTs on each pair of qubits: the logical error and
post-selection rates on each chain, and a table beside the paper's measurements on ibm_washington.
Unless the title says measured, the shots are emulated, with noise that is fitted to chain 1.
"""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from cpc.paper import experiment
from cpc.paper.measured import measured_rows
from cpc.study.results import Results


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    return pd.concat([experiment.experiment_rows(studies["paper_fig15"]), measured_rows("fig15")])


def draw(data: pd.DataFrame) -> Figure:
    return experiment.by_chain(data, "Repeated CNOTs")
