"""Fig. 7. The logical readout error of one qubit against the errors of CNOTs and of readout, with
up to three checks and unanimous decoding, by the five-state model.
"""

from collections.abc import Mapping

import pandas as pd

from cpc.paper.readout_map import draw, panel
from cpc.study.results import Results

__all__ = ["draw", "table"]


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    titles = ("(a) direct readout", "(b) one check", "(c) two checks", "(d) three checks")
    return pd.concat(panel(title, 0.1, checks) for checks, title in enumerate(titles))
