"""Fig. 6. Readout checks on one qubit: (a) two checks, with the places where the model flips bits,
(b) the logical error under unanimous and majority decoding, simulated and by the model, and (c) its
asymptote under unanimous decoding.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cpc.api.protect import protect
from cpc.models.readout import asymptote
from cpc.paper.diagram import draw_panel
from cpc.paper.repeated import DECODINGS, FLIPS
from cpc.paper.wiring import gates, item, wires
from cpc.payloads.layered import empty
from cpc.plots import style
from cpc.study.curves import curve, legend, pooled, rate_axes
from cpc.study.results import Results


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    rates = pooled(studies["paper_fig06"].rates)
    rates["flip"] = (1 - np.sqrt(1 - rates["two_qubit"])).round(9)
    flips = np.union1d(np.linspace(0, 0.5, 101).round(9), rates["flip"])
    limits = [
        pd.DataFrame({"readout": m, "flip": flips, "logical_error": asymptote(m, flips, flips)})
        for m in np.union1d([0.5, 0.7], rates["readout"])
    ]
    return pd.concat([rates, pd.concat(limits).assign(engine="asymptote")], ignore_index=True)


def draw(data: pd.DataFrame) -> Figure:
    figure, [[circuit, errors, limits]] = style.panels(1, 3, (4.0, 3.6))
    _circuit(circuit)
    rate_axes([errors], names=["logical_error"])
    ends, m = data[data["engine"] == "asymptote"], data["readout"].iloc[0]
    groups = data[data["engine"] != "asymptote"].groupby("flip")
    entries: list[tuple[str, dict[str, Any]]] = []
    for (flip, rows), colour in zip(groups, style.shades(len(groups), "readout"), strict=True):
        for (decoding, _), part in rows.groupby(["decoding", "engine"]):
            curve(errors, part, "logical_error", color=colour, **DECODINGS[str(decoding)])
        limit = ends.loc[(ends["flip"] == flip) & (ends["readout"] == m), "logical_error"]
        errors.axhline(limit.item(), color=colour, linestyle=":", linewidth=1)
        entries.append((f"$g_c = g_t$ = {flip:g}", {"color": colour, "linewidth": 4}))
    errors.set(title=f"(b) $m$ = {m:g}", yscale="linear", ylim=(0, 0.55))
    for readout, rows in ends.groupby("readout"):
        limits.plot(rows["flip"], rows["logical_error"], color=style.KIND_COLOURS["readout"])
        place = rows[["flip", "logical_error"]].iloc[len(rows) // 4].tolist()
        side = "right" if rows["logical_error"].iloc[0] < 0.5 else "left"
        limits.annotate(f"$m$ = {readout:g}", place, (0, 4), textcoords="offset points", ha=side)
    limits.set(title="(c)", xlabel=FLIPS, ylabel="Asymptotic logical error rate")
    entries += [(rule, {"color": style.NEUTRAL, **look}) for rule, look in DECODINGS.items()]
    entries.append(("asymptote", {"color": style.NEUTRAL, "linestyle": ":"}))
    legend(figure, entries, 6)
    errors.text(
        0.02, 0.98, "markers: simulation; lines: model", va="top", transform=errors.transAxes
    )
    return figure


def _circuit(axes: Axes) -> None:
    checked = protect(empty(1, np.random.default_rng()), 2, kind="readout")
    rows = wires("input", [r"$|\psi\rangle$", r"$|0\rangle$", r"$|0\rangle$"])
    for row in gates(checked.circuit.ops):
        if row["gate"] == "cx":
            flips = (("first", "g_c"), ("second", "g_t"))
            rows += [row, *(item("error", row[wire], label=name) for wire, name in flips)]
        else:
            rows += [item("error", row["first"], label="m"), row]
    width = draw_panel(axes, rows, 1, 0)
    axes.set(title="(a)", xlim=(0, width + 0.1), ylim=(4.2, -2.2), aspect="equal", anchor="N")
    axes.set_axis_off()
