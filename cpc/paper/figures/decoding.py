"""Shots kept against logical error as the decoder's threshold of confidence falls, from discarding
every shot that fails a check to keeping all. The payload is a random Clifford, the checks are
all-to-all, and the bars are 95% intervals.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from cpc.plots import style
from cpc.study.curves import curve, legend, pooled
from cpc.study.results import Results

_MARKERS = "^os"
_NAMED = (0.9, 0.5, 0)


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    return pooled(studies["paper_decoding"].rates)


def draw(data: pd.DataFrame) -> Figure:
    figure, [panels] = style.panels(1, data["kind"].nunique(), (4.6, 3.6), sharex=True, sharey=True)
    markers = dict(zip(sorted(data["checks"].unique()), _MARKERS * len(data), strict=False))
    for axes, (kind, series) in zip(panels, data.groupby("kind", sort=False), strict=True):
        qubits, epsilon = series.iloc[0][["qubits", "two_qubit"]]
        axes.set_title(f"{style.label(kind)} checks, {qubits} qubits, ε = {epsilon:g}")
        axes.set(xlabel="Share of shots kept", yscale="log")
        for checks, colour in zip(markers, style.shades(len(markers), str(kind)), strict=True):
            rows = series[series["checks"] == checks].sort_values("postselection")
            axes.plot(rows["postselection"], rows["logical_error"], color=colour, linewidth=1)
            curve(
                axes, rows, "logical_error", "postselection", color=colour, marker=markers[checks]
            )
            plain = rows[rows["confidence"].isna()]
            axes.plot(plain["postselection"], plain["logical_error"], **_ring())
        for row in rows[np.isin(rows["confidence"], _NAMED)].itertuples():
            where: Any = row.postselection, row.logical_error
            axes.annotate(f"{row.confidence:g}", where, (5, -9), textcoords="offset points")
    panels[0].set(ylabel=style.label("logical_error"), xlim=(0, 1.06))
    panels[0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    panels[0].yaxis.set_major_formatter("{x:g}")
    panels[0].yaxis.set_minor_formatter(NullFormatter())
    entries = [(f"{n} checks", {"color": style.NEUTRAL, "marker": m}) for n, m in markers.items()]
    legend(
        figure, [*entries, ("discarding only", _ring()), ("numbers: confidence", {"alpha": 0})], 5
    )
    return figure


def _ring() -> dict[str, Any]:
    look = {"marker": "o", "markersize": 10, "markerfacecolor": "none", "linestyle": "none"}
    return {"color": style.NEUTRAL, **look}
