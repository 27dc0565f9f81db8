"""Fig. 5. Random checks on a random Clifford payload under two-qubit depolarizing noise:
(a) logical error and (b) post-selection, simulated and by the three-state Markov model, and
(c) the model's asymptotic logical error against the noise.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cpc.models.markov import asymptote, gates_per_check
from cpc.plots import style
from cpc.study.curves import curve, legend, pooled, rate_axes
from cpc.study.results import Results

_SERIES = ["kind", "connectivity"]


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    rates = pooled(studies["paper_fig05"].rates)
    limits = [
        {
            "engine": "asymptote",
            "kind": kind,
            "connectivity": connectivity,
            "qubits": qubits,
            "two_qubit": epsilon,
            "logical_error": asymptote(gates_per_check(kind, connectivity, qubits), epsilon),
        }
        for kind, connectivity, qubits in rates[[*_SERIES, "qubits"]].drop_duplicates().to_numpy()
        for epsilon in np.union1d(np.geomspace(1e-4, 0.1, 200), rates["two_qubit"])
    ]
    return pd.concat([rates, pd.DataFrame(limits)], ignore_index=True)


def draw(data: pd.DataFrame) -> Figure:
    figure, [[errors, kept, limits]] = style.panels(1, 3, (4.0, 3.5))
    rate_axes([errors, kept])
    qubits, epsilon = data.iloc[0][["qubits", "two_qubit"]]
    entries: list[tuple[str, dict[str, Any]]] = []
    for (kind, connectivity), rows in data.groupby(_SERIES, sort=False):
        look = {
            "color": style.KIND_COLOURS[str(kind)],
            "marker": style.CONNECTIVITY_MARKERS[str(connectivity)],
            "linestyle": style.CONNECTIVITY_LINES[str(connectivity)],
            "markerfacecolor": "white" if connectivity == "line" else None,
        }
        for engine in ("sample", "markov"):
            curve(errors, rows[rows["engine"] == engine], "logical_error", **look)
            curve(kept, rows[rows["engine"] == engine], "postselection", **look)
        limit = rows[rows["engine"] == "asymptote"].set_index("two_qubit")["logical_error"]
        errors.axhline(limit[epsilon], color=look["color"], linestyle=":", linewidth=1)
        limits.plot(limit, **{**look, "marker": ""})
        entries.append((f"{style.label(kind)}, {style.label(connectivity)}", look))
    errors.set_title(f"(a) {qubits} qubits, ε = {epsilon:g}")
    kept.set_title("(b)")
    limits.set_title("(c)")
    limits.set(xscale="log", yscale="log", xlabel=style.label("two_qubit"))
    limits.set_ylabel("Asymptotic logical error rate")
    entries += [
        ("simulation, 95% interval", {"color": style.NEUTRAL, "marker": "o", "linestyle": "none"}),
        ("Markov model", {"color": style.NEUTRAL}),
        ("asymptote", {"color": style.NEUTRAL, "linestyle": ":"}),
    ]
    legend(figure, entries)
    return figure
