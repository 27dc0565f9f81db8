"""Maps of the five-state model's logical error over CNOT and readout noise, for Figs. 7 and 8."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cpc.models.readout import asymptote, break_even, five_state
from cpc.paper.repeated import FLIPS
from cpc.plots import style

_STEPS = 101
_LEVELS = np.array([0, 1e-3, 3e-3, 0.01, 0.02, 0.04, 0.06, 0.08, 0.1, 0.2, 0.3, 0.4, 0.5])
_WORSE: dict[str, Any] = {"facecolor": "0.85", "edgecolor": style.NEUTRAL}


def panel(title: str, most: float, checks: int | None) -> pd.DataFrame:
    """Both error rates from 0 to `most`, under so many checks or else endless ones."""
    steps = np.linspace(0, most, _STEPS)
    m, g = steps.repeat(_STEPS), np.tile(steps, _STEPS)
    error = asymptote(m, g, g) if checks is None else five_state(m, g, g, checks)[1]
    even = np.nan if checks == 0 else break_even(m)
    columns = {"readout": m, "flip": g, "logical_error": error, "break_even": even}
    return pd.DataFrame({"panel": title, "checks": np.float64(checks), **columns})


def draw(data: pd.DataFrame) -> Figure:
    panels = data.groupby("panel")
    figure, grid = style.panels(len(panels) // 2, 2, (4.6, 3.7))
    for axes, (title, rows) in zip(grid.flat, panels, strict=True):
        _map(axes, rows)
        axes.set(title=title, xlabel=FLIPS, ylabel="Readout error $m$")
    worse = Patch(label="worse than direct readout", **_WORSE)
    figure.legend(handles=[worse], loc="outside lower center")
    return figure


def _map(axes: Axes, rows: pd.DataFrame) -> None:
    error = rows.pivot_table("logical_error", "readout", "flip")
    g, m, most = error.columns, error.index, error.index.max()
    levels = _LEVELS[most >= _LEVELS]
    colours = style.shades(len(levels) - 1)
    filled = axes.contourf(g, m, error.clip(upper=most), levels, colors=colours)
    axes.figure.colorbar(filled, label=style.label("logical_error"), ticks=levels, format="%g")
    axes.contour(g, m, error, levels[1:-1], colors="white", linewidths=0.6)
    even = rows.groupby("readout")["break_even"].first()
    axes.fill_betweenx(even.index, even.clip(upper=most), most, zorder=3, **_WORSE)
    axes.grid(visible=False)
