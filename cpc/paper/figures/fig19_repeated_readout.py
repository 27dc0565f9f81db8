"""Fig. 19. Repeated readout of one qubit in |0>: (a) measured after a barrier, (b, c) with the
readout noise boosted, and (d) under the three measurement settings. Lines are the model from
measured matrices. For ibm_ithaca the paper gives only each CNOT's total errors, which are taken to
fall evenly on the three wrong outputs.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from cpc.paper.experiment import origin
from cpc.paper.repeated import DECODINGS, modelled
from cpc.plots import style
from cpc.study.curves import curve, legend, pooled, rate_axes
from cpc.study.rate_columns import RATES
from cpc.study.results import Results

_OURS = style.KIND_COLOURS["readout"]
_COLOURS = {"decodings": _OURS, "measured": _OURS, "paper": style.NEUTRAL}
_SETTINGS: dict[tuple[str, bool], tuple[str, dict[str, Any]]] = {
    ("at_once", False): ("at once", {"marker": "<", "color": style.PALETTE[9]}),
    ("barrier", False): ("after a barrier", {"marker": "o", "color": _OURS}),
    ("barrier", True): ("barrier and decoupling", {"marker": ">", "color": "0.1"}),
}


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    decodings = pooled(studies["paper_fig19"].rates).assign(row="decodings")
    settings = pooled(studies["paper_fig19_settings"].rates).assign(row="settings")
    boosts = decodings["hardware_boost"].unique().tolist()
    model = modelled(studies["paper_fig19_chain"].rates, boosts=boosts)
    return pd.concat([decodings, settings, model], ignore_index=True)


def draw(data: pd.DataFrame) -> Figure:
    settings, boosts = data[data["row"] == "settings"], data[data["row"] != "settings"]
    groups = boosts.groupby("hardware_boost")
    figure, axes = style.panels(2, len(groups) + 1, (3.2, 2.9))
    for pair in axes.T:
        rate_axes(pair)
    for number, (_, rows) in enumerate(groups):
        boost = rows["hardware_boost"].iloc[0]
        title = f"readout error boosted to {boost:.0%}" if boost else "readout error not boosted"
        axes[0, number].set_title(f"({chr(97 + number)}) {title}")
        for (row, decoding), part in rows.groupby(["row", "decoding"]):
            for one, y in zip(axes[:, number], RATES[::-1], strict=True):
                curve(one, part, y, color=_COLOURS[str(row)], **DECODINGS[str(decoding)])
    axes[0, -1].set_title(f"({chr(97 + len(groups))}) settings, unanimous")
    for number, ((measure, decoupled), (_, look)) in enumerate(_SETTINGS.items()):
        chosen = settings["hardware_measure"].eq(measure)
        part = settings[chosen & settings["hardware_decoupling"].eq(decoupled)]
        for one, y in zip(axes[:, -1], RATES[::-1], strict=True):
            curve(one, part.assign(checks=part["checks"] + (number - 1) / 5), y, **look)
    for one in axes[1]:
        one.set(yscale="linear", ylim=(0, 1.04))
    figure.suptitle(f"Repeated readout, {origin(settings)}", fontweight="bold")
    entries = [(rule, {"color": "0.1", **look}) for rule, look in DECODINGS.items()]
    entries += [
        ("this run: shots with 95% intervals, and model", {"color": _OURS, "linewidth": 4}),
        ("model on the paper's ibm_ithaca rates", {"color": style.NEUTRAL, "linewidth": 4}),
        *((f"(d) {text}", {**look, "linestyle": "none"}) for text, look in _SETTINGS.values()),
    ]
    legend(figure, entries)
    return figure
