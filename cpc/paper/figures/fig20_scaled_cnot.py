"""Fig. 20. The model from measured matrices with the CNOT errors scaled by α: (a, b) on the chain
of Fig. 18 and (c, d) on the paper's ibm_ithaca rates, with each CNOT's total errors taken to fall
evenly on the three wrong outputs.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from cpc.paper.experiment import origin
from cpc.paper.repeated import DECODINGS, modelled
from cpc.plots import style
from cpc.study.curves import curve, legend, rate_axes
from cpc.study.rate_columns import RATES
from cpc.study.results import Results

_ALPHAS = (0, 0.01, 0.1, 0.5, 1)


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    return modelled(studies["paper_fig20"].rates, scales=_ALPHAS)


def draw(data: pd.DataFrame) -> Figure:
    figure, axes = style.panels(2, 2, (4.6, 3.2), sharey="col")
    alphas = sorted(set(data["hardware_cnot_scale"]))
    colours = dict(zip(alphas, style.shades(len(alphas), "readout"), strict=True))
    names = {"measured": "this run's matrices", "paper": "the paper's ibm_ithaca rates"}
    for pair, letters, (row, name) in zip(axes, ("ab", "cd"), names.items(), strict=True):
        rate_axes(pair)
        pair[1].set(yscale="linear")
        curves = data[data["row"] == row].groupby(["hardware_cnot_scale", "decoding"])
        for one, letter, y in zip(pair, letters, RATES[::-1], strict=True):
            one.set_title(f"({letter}) {name}")
            for (alpha, decoding), rows in curves:
                curve(one, rows, y, color=colours[alpha], **DECODINGS[str(decoding)])
    axes[0, 0].set_ylim(1e-7, 0.1)  # with perfect CNOTs the error falls without end
    figure.suptitle(
        f"Scaled CNOT noise, {origin(data.dropna(subset='backend'))}", fontweight="bold"
    )
    entries: list[tuple[str, dict[str, Any]]] = [
        *((f"α = {alpha:g}", {"color": c, "linewidth": 4}) for alpha, c in colours.items()),
        *(
            (rule, {**look, "color": style.NEUTRAL, "marker": ""})
            for rule, look in DECODINGS.items()
        ),
    ]
    legend(figure, entries, len(entries))
    return figure
