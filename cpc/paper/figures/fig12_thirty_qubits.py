"""Fig. 12. (a) Logical error and (b) post-selection of a random 30-qubit Clifford payload with
all-to-all checks, under the noise of ibm_washington with gate and idle noise scaled by 0.1. Readout
noise is scaled by 0.3, as in the paper's text; its caption says 0.1. The payload's upper bound is
all but exact, so the two curves of the model coincide.
"""

import pandas as pd
from matplotlib.figure import Figure

from cpc.paper.device_rates import draw_legend, draw_rates, table
from cpc.plots import style

__all__ = ["draw", "table"]

_DOTTED = {"linestyle": ":", "linewidth": 1.2, "color": "0.1"}  # dark, to show on the solid line


def draw(data: pd.DataFrame) -> Figure:
    figure, [pair] = style.panels(1, 2, (5.0, 4.0))
    bound = data["payload_error"] == "bound"
    draw_rates(pair, data[bound])
    draw_rates(pair, data[~bound], markov=_DOTTED)
    for letter, axes in zip("ab", pair, strict=True):
        axes.set_title(f"({letter}) {data['qubits'].iloc[0]} qubits, all-to-all")
    other = "model, from the payload's exact error", _DOTTED
    draw_legend(figure, data, other)
    return figure
