"""Fig. 10. Under two-qubit depolarizing noise: (a) the sizes of a 10-qubit payload for which many
two-sided all-to-all checks surely lower or surely raise the logical error, and (b) the most
payload qubits for which a check has no error more than half of the time.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.optimize import brentq

from cpc.models.markov import TABLE_1, asymptote, gates_per_check
from cpc.paper.critical import critical_gates, largest_qubits
from cpc.plots import style
from cpc.study.curves import legend
from cpc.study.results import Results

_GATES = gates_per_check("two_sided", "all_to_all", 10)
_NOISE, _TOP = (1e-4, 0.1), 150
_POLES = (r"$P_{critical}$ = 15/16", r"$t_{ok}$ = 1/2")


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    halved = 1 - 0.5 ** (1 / _GATES)
    limit = brentq(lambda epsilon: asymptote(_GATES, epsilon) - 15 / 16, 0, halved)
    # Both boundaries diverge, so the grid is refined towards each pole.
    poles = np.outer([limit, halved], 1 - np.geomspace(1e-9, 0.1, 60))
    rows: list[dict[str, Any]] = [
        {"panel": "limit", "two_qubit": limit, "limit": "P_critical = 15/16"},
        {"panel": "limit", "two_qubit": halved, "limit": "t_ok = 1/2"},
    ]
    for epsilon in np.union1d(np.geomspace(*_NOISE, 300), poles).tolist():
        harms, helps = critical_gates(_GATES, epsilon)
        sizes = {"harm_below_gates": harms, "help_above_gates": helps}
        rows.append(
            {"panel": "a", "two_qubit": epsilon, "critical": asymptote(_GATES, epsilon), **sizes}
        )
    for (kind, connectivity), per_qubit in TABLE_1.items():
        for epsilon in np.geomspace(*_NOISE, 301).tolist():
            lower, upper = largest_qubits(per_qubit, epsilon)
            series = {"panel": "b", "kind": kind, "connectivity": connectivity}
            rows.append({**series, "two_qubit": epsilon, "qubits_l": lower, "qubits_u": upper})
    return pd.DataFrame(rows)


def draw(data: pd.DataFrame) -> Figure:
    figure, [[regions, sizes]] = style.panels(1, 2, (4.8, 3.7))
    _regions(regions, data[data["panel"] == "a"], data[data["panel"] == "limit"])
    entries: list[tuple[str, dict[str, Any]]] = []
    for (kind, connectivity), rows in data.groupby(["kind", "connectivity"], sort=False):
        colour = style.KIND_COLOURS[str(kind)]
        look = {"color": colour, "linestyle": style.CONNECTIVITY_LINES[str(connectivity)]}
        sizes.plot(rows["two_qubit"], rows["qubits_l"], **look)
        entries.append((f"{style.label(kind)}, {style.label(connectivity)}", look))
    sizes.set(xscale="log", yscale="log", xlim=_NOISE, xlabel=style.label("two_qubit"))
    sizes.set_ylabel("Most payload qubits with $L_k$ > 1/2")
    sizes.set_title("(b)")
    legend(figure, entries)
    return figure


def _regions(axes: Axes, rows: pd.DataFrame, limits: pd.DataFrame) -> None:
    noise, good, bad = rows["two_qubit"], style.PALETTE[9], style.NEUTRAL
    harms = rows["harm_below_gates"].clip(upper=2 * _TOP)
    helps = rows["help_above_gates"].clip(upper=2 * _TOP)
    axes.fill_between(noise, 0, harms, color=bad, alpha=0.2, linewidth=0)
    axes.fill_between(noise, helps, 2 * _TOP, color=good, alpha=0.2, linewidth=0)
    axes.plot(noise, helps, color=good, label=r"$P_{min} = P_{critical}$")
    axes.plot(noise, harms, color=bad, label=r"$P_{max} = P_{critical}$")
    axes.vlines(limits["two_qubit"], 0, _TOP, color=style.NEUTRAL, linestyle=":", linewidth=1)
    poles = zip(limits["two_qubit"], _POLES, ("right", "left"), strict=True)
    for epsilon, name, side in poles:
        place: dict[str, Any] = {
            "xytext": (-3 if side == "right" else 3, 0),
            "textcoords": "offset points",
        }
        axes.annotate(name, (epsilon, 2), rotation=90, ha=side, size="small", **place)
    axes.text(0.02, 70, "checks lower the error", ha="center")
    axes.text(0.024, 7, "checks raise the error", ha="center")
    axes.set(xlim=(0, 0.05), xlabel=style.label("two_qubit"))
    axes.set(ylim=(0, _TOP), ylabel="Two-qubit gates in the payload")
    axes.set_title("(a) 10 qubits, two-sided, all-to-all")
    axes.legend(loc="upper left")
