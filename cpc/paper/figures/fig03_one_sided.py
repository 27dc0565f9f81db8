"""Fig. 3. (a) Two-sided checks whose right sides are products of Z, before a measurement, and
(b) the same checks one-sided, where each right side is a parity of the measured bits.
"""

from collections.abc import Mapping

import pandas as pd

from cpc.paper.diagram import draw
from cpc.paper.wiring import circuit_rows, example, panel
from cpc.study.results import Results

__all__ = ["draw", "table"]


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    kinds = {"(a) right checks as gates": "two_sided", "(b) right checks as parities": "one_sided"}
    return pd.concat(
        panel(title, circuit_rows(example(3, kind=kind, paulis="z", error="bits")), line)
        for line, (title, kind) in enumerate(kinds.items())
    )
