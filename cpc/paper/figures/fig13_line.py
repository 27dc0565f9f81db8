"""Fig. 13. Logical error (top) and post-selection (bottom) of a random 10-qubit Clifford payload
with checks on a chain of ibm_washington, for three scalings of gate and idle noise. The model
treats the noise of the flags' SWAPs qubit by qubit, so it drifts unless they are noiseless.
"""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from cpc.paper.device_rates import draw_legend, draw_rates, table
from cpc.plots import style

__all__ = ["draw", "table"]

_COLOUR = style.shades(2, "flagged")[1]
_QUIET: dict[str, dict[str, Any]] = {
    "sample": {"color": _COLOUR, "marker": "*", "markersize": 4.5},
    "markov": {"color": _COLOUR, "linestyle": ":", "linewidth": 1.4},
    "exact": {"color": _COLOUR, "alpha": 0.2},
}


def draw(data: pd.DataFrame) -> Figure:
    panels = data.groupby(["scale_gate", "scale_idle"])
    figure, axes = style.panels(2, len(panels), sharey="row")
    for letter, pair, ((gate, idle), rows) in zip("abc", axes.T, panels, strict=True):
        quiet = rows["noiseless"].str.contains("flag_swaps")
        draw_rates(pair, rows[~quiet])
        draw_rates(pair, rows[quiet], **_QUIET)
        pair[0].set_title(f"({letter}) gate noise × {gate:g}, idle noise × {idle:g}")
    axes[0, 0].set(yscale="linear", ylim=(0, None))
    draw_legend(figure, data, ("flagged, noiseless SWAPs", _QUIET["markov"] | _QUIET["sample"]))
    return figure
