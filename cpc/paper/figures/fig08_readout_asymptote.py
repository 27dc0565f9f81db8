"""Fig. 8. The logical readout error of one qubit as its chain of checks grows without end, under
unanimous decoding, by the five-state model.
"""

from collections.abc import Mapping

import pandas as pd

from cpc.paper.readout_map import draw, panel
from cpc.study.results import Results

__all__ = ["draw", "table"]


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    ranges = {"(a) endless checks": 0.5, "(b) the same, in the range of Fig. 7": 0.1}
    return pd.concat(panel(title, most, None) for title, most in ranges.items())
