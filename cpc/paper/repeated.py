"""What the figures of readout checks share: looks, and the chains that the experiment models."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cpc.base.errors import InputError
from cpc.models import transitions
from cpc.study.rate_columns import COUNTS, rate_cells
from cpc.workflow.stages.engines.transitions import CNOT_COLUMNS

FLIPS = "CNOT error $g_c = g_t$"
DECODINGS: dict[str, dict[str, Any]] = {
    "unanimous": {"marker": "o", "linestyle": "-"},
    "majority": {"marker": "s", "linestyle": "--", "markerfacecolor": "white"},
}
_ITHACA = {  # Fig. 18(b) of the paper, in percent; a CNOT stands under its target
    "individual_0": [3.08, 1.17, 1.73, 1.19, 0.74, 2.50, 2.38, 1.22, 0.98, 2.08, 3.13],
    "individual_1": [2.30, 1.38, 1.70, 1.09, 0.62, 2.43, 2.32, 1.32, 1.11, 2.34, 2.13],
    "simultaneous_0": [2.57, 1.16, 1.73, 1.11, 0.72, 2.46, 2.49, 1.41, 1.11, 2.76, 2.91],
    "simultaneous_1": [2.52, 1.17, 1.79, 1.07, 0.69, 2.47, 2.49, 1.38, 1.15, 2.25, 3.04],
    "cnot_00": [np.nan, 1.22, 1.30, 0.44, 1.00, 0.45, 2.36, 0.87, 0.96, 0.56, 1.04],
    "cnot_01": [np.nan, 1.23, 1.24, 0.73, 0.88, 0.78, 2.61, 1.28, 1.05, 2.52, 1.06],
    "cnot_10": [np.nan, 1.29, 1.19, 0.47, 0.96, 1.12, 2.32, 1.60, 0.97, 1.09, 1.53],
    "cnot_11": [np.nan, 1.16, 1.30, 0.38, 1.38, 0.95, 2.45, 1.43, 0.97, 1.72, 1.87],
}
ERRORS = list(_ITHACA)
_READOUTS, _TOTALS = ERRORS[2:4], ERRORS[4:]
_ORIGIN = ["row", "hardware_on", "backend"]


def chains(rates: pd.DataFrame) -> pd.DataFrame:
    """A row per qubit, with `row` as `measured` by the engine `transitions` or as `paper`.

    The paper gives each CNOT's total errors only, so they are shared evenly among wrong outputs.
    """
    ours = rates.drop_duplicates("checks").sort_values("checks").assign(row="measured")
    if len(ours) < 2 or ours["checks"].tolist() != list(range(len(ours))):
        raise InputError("The figure needs the whole chain. Sweep `checks` from 0 in steps of 1.")
    ours[_TOTALS] = transitions.column_errors(ours[CNOT_COLUMNS].to_numpy().reshape(-1, 4, 4))
    paper = (pd.DataFrame(_ITHACA) / 100).assign(row="paper", last_qubit=[10, *range(10)])
    paper[CNOT_COLUMNS] = transitions.cnot_matrices(paper[_TOTALS].to_numpy()).reshape(-1, 16)
    both = pd.concat([ours, paper], ignore_index=True)
    return both[[*_ORIGIN, *ERRORS, *CNOT_COLUMNS]].assign(qubit=both["last_qubit"].astype(int))


def modelled(
    rates: pd.DataFrame, boosts: Sequence[float] = (0,), scales: Sequence[float] = (1,)
) -> pd.DataFrame:
    """The model of both `chains`, for every decoding and number of checks."""
    rows = []
    for _, chain in chains(rates).groupby("row"):
        readouts = transitions.readout_matrices(chain[_READOUTS].to_numpy())
        cnots = chain[CNOT_COLUMNS].to_numpy()[1:].reshape(-1, 4, 4)
        origin = {name: chain[name].iloc[0] for name in _ORIGIN} | {"engine": "transitions"}
        for boost, scale, rule, checks in product(boosts, scales, DECODINGS, range(len(chain))):
            matrices = transitions.boosted(readouts, boost), transitions.scaled(cnots, scale)
            found = rate_cells(transitions.predict_chain(*matrices, checks, rule))
            point = {"hardware_boost": boost, "hardware_cnot_scale": scale, "decoding": rule}
            rows.append({**origin, **point, "checks": checks, **found})
    return pd.DataFrame(rows).astype(dict.fromkeys(COUNTS, float))
