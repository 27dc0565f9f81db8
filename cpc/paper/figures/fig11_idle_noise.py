"""Fig. 11. Logical error (top) and post-selection (bottom) of a random 10-qubit Clifford payload
with all-to-all checks, under the noise of ibm_washington with gate noise scaled by 0.3 and idle
noise by 0.2, 0.6 and 1. The exact rates go on where fewer than ten of ten million shots pass.
"""

import pandas as pd
from matplotlib.figure import Figure

from cpc.paper.device_rates import draw_legend, draw_rates, table
from cpc.plots import style

__all__ = ["draw", "table"]


def draw(data: pd.DataFrame) -> Figure:
    panels = data.groupby("scale_idle")
    figure, axes = style.panels(2, len(panels), sharey="row")
    for letter, pair, (idle, rows) in zip("abc", axes.T, panels, strict=True):
        draw_rates(pair, rows)
        pair[0].set_title(f"({letter}) idle noise × {idle:g}")
    draw_legend(figure, data)
    return figure
