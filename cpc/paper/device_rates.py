"""What Figs. 11 to 13 share: simulated, modelled and exact rates under a device's noise."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cpc.plots import style
from cpc.study.curves import curve, legend, pooled, rate_axes
from cpc.study.rate_columns import RATES
from cpc.study.results import Results

Entry = tuple[str, dict[str, Any]]
LOOKS: dict[str, dict[str, Any]] = {
    "sample": {"marker": "o", "markersize": 3.2, "linestyle": "none"},
    "exact": {"linewidth": 3.5, "alpha": 0.3},
    "markov": {"linewidth": 1.1},
}
_ENGINES = {
    "sample": "simulation, 95% interval",
    "exact": "exact",
    "markov": "model, from the payload's upper bound",
}


def table(studies: Mapping[str, Results]) -> pd.DataFrame:
    return pd.concat([pooled(study.rates) for study in studies.values()], ignore_index=True)


def draw_rates(pair: Sequence[Axes], rows: pd.DataFrame, **looks: dict[str, Any]) -> None:
    """Logical error and post-selection by kind of check. `looks` changes an engine's style."""
    rate_axes(pair)
    for (kind, engine), series in rows.groupby(["kind", "engine"], sort=False):
        look = {"color": style.KIND_COLOURS[str(kind)], **LOOKS[str(engine)]}
        for axes, rate in zip(pair, RATES[::-1], strict=True):
            curve(axes, series, rate, **look | looks.get(str(engine), {}))


def draw_legend(figure: Figure, data: pd.DataFrame, *more: Entry) -> None:
    kinds = [(style.label(k), {"color": style.KIND_COLOURS[k]}) for k in data["kind"].unique()]
    engines = [(text, {"color": style.NEUTRAL, **LOOKS[e]}) for e, text in _ENGINES.items()]
    legend(figure, [*kinds, *engines, *more], columns=2 + len(more))
