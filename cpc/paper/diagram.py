"""Circuit diagrams, from the tables of `cpc.paper.wiring`. One unit is the gap between wires."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Circle, FancyBboxPatch

from cpc.paper.wiring import Row
from cpc.plots import style

_INCHES, _GAP = 0.4, 1.3
_NOISE = "firebrick"  # none of these is the colour of a kind of check
_SHADES = {"payload": "0.6", "check": style.PALETTE[9], "swap": style.PALETTE[5]}
_LETTERS = {"sdg": "$S^†$", "cy": "$Y$"}


def draw(data: pd.DataFrame) -> Figure:
    figure = Figure()
    axes = figure.add_axes((0, 0, 1, 1))
    top = right = 0.0
    for _, line in data.groupby("line"):
        left = 0.3
        for title, rows in line.groupby("panel", sort=False):
            records: list[Row] = rows.to_dict("records")  # type: ignore[assignment]
            axes.text(left, top + 0.6, str(title), va="center", fontsize=10)
            left += (
                max(draw_panel(axes, records, left + 1.0, top + 2.1), 0.19 * len(str(title))) + _GAP
            )
        top, right = top + line["first"].max() + 3.0, max(right, left - _GAP + 0.3)
    axes.set(xlim=(0, right), ylim=(top, 0))
    axes.set_axis_off()
    figure.set_size_inches(right * _INCHES, top * _INCHES)
    return figure


def draw_panel(axes: Axes, rows: list[Row], left: float, top: float) -> float:
    """Draw one circuit, and return its width with the names of its wires."""
    names = [row for row in rows if row["gate"] in ("input", "output")]
    free = np.full(max(row["first"] for row in names) + 1, left + 0.2)
    for group in _groups([row for row in rows if row not in names]):
        low, high = min(_span(row).start for row in group), max(_span(row).stop for row in group)
        margin = 0.15 * bool(group[0]["group"])
        # The label of a shaded group stands on the wire above it.
        reach = slice(max(low - bool(margin), 0), high)
        start = free[reach].max()
        inner = np.full(len(free), start + margin)
        for row in group:
            x = inner[_span(row)].max()
            _gate(axes, row, x + 0.45, top + row["first"], top + row["second"])
            inner[_span(row)] = x + 0.9
        free[reach] = end = inner.max() + margin
        if margin:
            colour = _SHADES[group[0]["group"].split()[0]]
            box = (start + 0.08, top + low - 0.42, end - start - 0.16, high - low - 0.16)
            _box(axes, *box, facecolor=colour, alpha=0.2, linewidth=0, zorder=0)
            axes.text(
                (start + end) / 2,
                top + low - 0.45,
                group[0]["label"],
                ha="center",
                va="bottom",
                size=9.5,
            )
    end = free.max() + 0.2
    axes.hlines(top + np.arange(len(free)), left, end, color="0.2", linewidth=0.8, zorder=1)
    for row in names:
        x, side = (left - 0.15, "right") if row["gate"] == "input" else (end + 0.15, "left")
        axes.text(x, top + row["first"], row["label"], ha=side, va="center")
    longest = max((len(row["label"]) for row in names if row["gate"] == "output"), default=0)
    return float(end - left + 1.0 + min(0.17 * longest, 1.6 + 0.085 * longest))


def _groups(rows: list[Row]) -> Iterator[list[Row]]:
    for name, group in groupby(rows, key=lambda row: row["group"]):
        members = list(group)
        yield from [members] if name else ([row] for row in members)


def _span(row: Row) -> slice:
    ends = [wire for wire in (row["first"], row["second"]) if wire >= 0]
    return slice(min(ends), max(ends) + 1)


def _gate(axes: Axes, row: Row, x: float, y: float, target: float) -> None:
    gate = row["gate"]
    ink: dict[str, Any] = {"color": "0.1", "linewidth": 1, "zorder": 2}
    if gate == "noise":
        _box(
            axes, x - 0.25, y - 0.3, 0.5, target - y + 0.6, facecolor=_NOISE, linewidth=0, zorder=3
        )
        axes.text(
            x, (y + target) / 2, "noise", color="w", rotation=90, ha="center", va="center", zorder=4
        )
    elif gate == "equals":
        _box(axes, x - 0.35, y - 0.3, 0.7, target - y + 0.6, color="white", zorder=3)
        axes.text(x, (y + target) / 2, "=", ha="center", va="center", size=12, zorder=4)
    elif gate == "error":
        _letter(axes, x, y, f"${row['label']}$", _NOISE)
    elif gate == "measure":
        _letter(axes, x, y, "")
        axes.add_patch(
            Arc((x, y + 0.15), 0.44, 0.44, theta1=180, theta2=360, color="0.1", zorder=4)
        )
        axes.plot([x, x + 0.18], [y + 0.15, y - 0.2], color="0.1", linewidth=1, zorder=4)
    elif row["second"] < 0:
        _letter(axes, x, y, _LETTERS.get(gate, f"${gate.upper()}$"))
    elif gate == "swap":
        axes.plot([x, x], [y, target], marker="x", markersize=7, markeredgewidth=1.2, **ink)
    else:
        axes.plot([x, x], [y, target], marker="o", markevery=None if gate == "cz" else [0], **ink)
        if gate == "cx":
            axes.add_patch(Circle((x, target), 0.2, fill=False, **ink))
            axes.plot([x, x], [target - 0.2, target + 0.2], **ink)
        elif gate == "cy":
            _letter(axes, x, target, _LETTERS[gate])


def _letter(axes: Axes, x: float, y: float, text: str, colour: str = "0.1") -> None:
    _box(axes, x - 0.32, y - 0.32, 0.64, 0.64, facecolor="white", edgecolor=colour, zorder=3)
    axes.text(x, y + 0.02, text, ha="center", va="center", color=colour, zorder=4)


def _box(axes: Axes, x: float, y: float, width: float, height: float, **look: Any) -> None:
    axes.add_patch(FancyBboxPatch((x, y), width, height, "round,pad=0,rounding_size=0.1", **look))
