"""Rates as curves: instances pooled, counted engines as markers and computed ones as lines."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from cpc.plots.style import label
from cpc.simulate.rates import Rates
from cpc.study.rate_columns import COUNTS, RATES, SETTINGS, rate_cells

FEWEST_ACCEPTED = 10
"""As in the paper, a logical error from fewer accepted shots is not drawn."""


def setting_columns(rates: pd.DataFrame) -> list[str]:
    """The columns that tell one point from another."""
    own = (*SETTINGS.names, "qubits", "error", "checks")
    return [name for name in rates.columns if name in own or name.startswith("hardware_")]


def pooled(rates: pd.DataFrame) -> pd.DataFrame:
    """A row per point and engine. Instances count as their shots do, or as they would."""
    keys = setting_columns(rates)
    values = rates.drop(columns=[*keys, "instance"]).astype(float)
    errors = [f"logical_error{end}" for end in ("", "_low", "_high")]
    values[errors] = values[errors].mul(values["postselection"], axis=0)
    groups = values.groupby([rates[key] for key in keys], dropna=False, sort=False)
    result = groups.mean()
    result[errors] = result[errors].div(result["postselection"], axis=0)
    result[list(COUNTS)] = groups[list(COUNTS)].sum(min_count=1)
    result = result.reset_index()
    counted = result[list(COUNTS)].dropna().astype(int)
    if len(counted):
        cells = [rate_cells(Rates.from_counts(*counts)) for counts in counted.to_numpy().tolist()]
        exact = pd.DataFrame(cells, index=counted.index).drop(columns="bound")
        result.loc[counted.index, exact.columns] = exact
    return result.assign(bound=result["bound"] > 0)


def curve(axes: Axes, rows: pd.DataFrame, y: str, x: str = "checks", **style: Any) -> None:
    """One engine's pooled rate `y`, with its 95% interval. `style` is for Matplotlib."""
    rows = rows.sort_values(x)
    if y == "logical_error":
        rows = rows[~(rows["accepted"] < FEWEST_ACCEPTED)]
    if axes.get_yscale() == "log":
        rows = rows[rows[y] > 0]
    counted = rows["shots"].notna().any()
    if len(rows) == 1 and x == "checks" and not counted:  # long enough to show its style
        rows = pd.concat([rows.assign(checks=rows[x] + step) for step in (-0.25, 0.25)])
    low, high = rows[f"{y}_low"], rows[f"{y}_high"]
    if counted:
        bars = np.maximum([rows[y] - low, high - rows[y]], 0)
        style = {"marker": "o", "elinewidth": 0.8, "zorder": 3, **style, "linestyle": "none"}
        axes.errorbar(rows[x], rows[y], bars, **style)
    else:
        (line,) = axes.plot(rows[x], rows[y], **{**style, "marker": "_" if len(rows) == 1 else ""})
        axes.fill_between(rows[x], low, high, color=line.get_color(), alpha=0.2, linewidth=0)


def rate_axes(axes: Iterable[Axes], x: str = "checks", names: Sequence[str] = RATES[::-1]) -> None:
    """Label a pair of axes for the logical error and the post-selection, on logarithmic scales."""
    for one, name in zip(axes, names, strict=True):
        one.set(xlabel=label(x), ylabel=label(name), yscale="log")
        whole = x in ("checks", "qubits")
        ticks = MaxNLocator(10 if whole else 5, integer=whole, steps=[1, 2, 5, 10], min_n_ticks=1)
        one.xaxis.set_major_locator(ticks)


def legend(figure: Figure, entries: Iterable[tuple[str, dict[str, Any]]], columns: int = 4) -> None:
    """One legend under all panels, from each entry's text and line style."""
    handles = [Line2D([], [], label=text, **style) for text, style in entries]
    figure.legend(handles=handles, loc="outside lower center", ncols=columns)
