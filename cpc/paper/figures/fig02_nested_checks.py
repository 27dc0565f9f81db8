"""Fig. 2. Three nested two-sided checks on three data qubits, as the compiler builds them. A phase
gate on a check qubit absorbs the sign of its R. A shot is kept if every check qubit reads 0.
"""

from collections.abc import Mapping

import pandas as pd

from cpc.paper.diagram import draw
from cpc.paper.wiring import circuit_rows, example, panel
from cpc.study.results import Results

__all__ = ["draw", "table"]


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    return panel("Three nested checks", circuit_rows(example(3, kind="two_sided")))
