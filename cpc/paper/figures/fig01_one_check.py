"""Fig. 1. (a) A coherent Pauli check on three data qubits, as the compiler builds it: the check
qubit controls L before the payload U and R = U L U† after it. (b) The same check with a flag.
"""

from collections.abc import Mapping

import pandas as pd

from cpc.paper.diagram import draw
from cpc.paper.wiring import circuit_rows, example, panel
from cpc.study.results import Results

__all__ = ["draw", "table"]


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    kinds = {"(a) two-sided": "two_sided", "(b) flagged": "flagged"}
    return pd.concat(
        panel(title, circuit_rows(example(1, kind=kind, cover=True)), line)
        for line, (title, kind) in enumerate(kinds.items())
    )
