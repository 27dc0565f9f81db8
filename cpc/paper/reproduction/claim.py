"""A claim of the paper, and the rules that judge it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cpc.base.arrays import Floats
from cpc.base.errors import InputError
from cpc.study.curves import FEWEST_ACCEPTED
from cpc.study.rate_columns import RATES

Data = Mapping[str, pd.DataFrame]
"""The data of each figure by its target, and the pooled rates of each study by its name."""
ERROR, KEPT = "logical_error", "postselection"
TOLERANCE = 0.1
RULES = {
    "near": f"each value is within {TOLERANCE:.0%} of the paper's; a rate p above 1/2 is judged by "
    "1 - p, or all hopeless circuits would agree",
    "follows": f"at each point, the prediction is within {TOLERANCE:.0%} of the rate's 95% "
    f"interval; errors from fewer than {FEWEST_ACCEPTED} shots are left out",
    "apart": "at each point, the two rates' 95% intervals lie apart, the way round that is claimed",
    "equal": "the values are the same to nine digits",
    "ordered": "each inequality holds",
    "text": "never judged: a slip in the words, which no computation decides",
}


class Finding(NamedTuple):
    """What a rule makes of our results: of `compared` values, so many `agreeing`."""

    paper: str
    ours: str
    rule: str
    agreeing: int
    compared: int


class Claim(NamedTuple):
    where: str
    claim: str
    finding: Finding
    reason: str = "Not explained."  # shown only if the finding disagrees
    fit: str = ""  # under fitted noise, whether the paper's values were used or held out


def pick(rows: pd.DataFrame, **where: Any) -> pd.DataFrame:
    """The rows with these values, or with any of a list or range of them."""
    for column, wanted in where.items():
        rows = rows[rows[column].isin(wanted if isinstance(wanted, list | range) else [wanted])]
    if rows.empty:
        raise InputError(
            f"The reproduction table needs results with {where}, and there are none. "
            "Run the paper's studies with the points that config/ gives them."
        )
    return rows


def show(values: ArrayLike, percent: bool = False) -> str:
    """A few values in full, and many as their range."""
    found = _floats(values) * (100 if percent else 1)
    many = len(found) > 6
    shown = [found.min(), found.max()] if many else found
    texts = [f"{v:.2f}" if percent and v >= 0.1 else f"{v:.{5 if v >= 10 else 3}g}" for v in shown]
    return (" to ".join(dict.fromkeys(texts)) if many else ", ".join(texts)) + "%" * percent


def near(ours: ArrayLike, paper: ArrayLike, rates: bool = False) -> Finding:
    own, printed = _floats(ours), _floats(paper)
    scale = np.minimum(printed, 1 - printed) if rates else np.abs(printed)
    agree = np.abs(own - printed) <= TOLERANCE * scale
    return _finding(show(printed, rates), show(own, rates), "near", agree)


def equal(ours: ArrayLike, paper: ArrayLike) -> Finding:
    agree = np.isclose(_floats(ours), _floats(paper), rtol=1e-9, atol=1e-12)
    return _finding(show(paper), show(ours), "equal", agree)


def ordered(*chain: ArrayLike, percent: bool = False) -> Finding:
    """Whether each of the values, or arrays of them, is at most the next."""
    steps = np.diff(np.broadcast_arrays(*map(_floats, chain)), axis=0)
    ours = " ≤ ".join(show(values, percent) for values in chain)
    agree = (steps >= -1e-12).all(axis=0)
    return _finding(
        "holds", ours if agree.all() else ours.replace("≤", "against"), "ordered", agree
    )


def lower(first: pd.DataFrame, second: pd.DataFrame, rate: str, by: list[str]) -> Finding:
    """Whether `rate` is surely lower in `first`, at each of its points, which `by` tells apart."""
    both, ours = _paired(first, second, rate, by)
    return _finding("lower", ours, "apart", both[f"{rate}_high"] < both[f"{rate}_low_2"])


def higher(first: pd.DataFrame, second: pd.DataFrame, rate: str, by: list[str]) -> Finding:
    both, ours = _paired(first, second, rate, by)
    return _finding("higher", ours, "apart", both[f"{rate}_low"] > both[f"{rate}_high_2"])


def follows(model: pd.DataFrame, truth: pd.DataFrame, by: list[str]) -> Finding:
    """Whether `model` predicts both rates of `truth` at each point, which `by` tells apart."""
    both = truth.merge(model, "left", by, suffixes=("", "_model"), validate="1:1")
    gaps = {}
    for rate in RATES:
        rows = both[~(both["accepted"] < FEWEST_ACCEPTED)] if rate == ERROR else both
        predicted = rows[f"{rate}_model"].to_numpy()
        nearest = np.clip(
            predicted, rows[f"{rate}_low"].to_numpy(), rows[f"{rate}_high"].to_numpy()
        )
        gaps[rate] = np.abs(predicted / nearest - 1)
    ours = f"off by at most {gaps[ERROR].max():.1%} in error, {gaps[KEPT].max():.1%} in shots kept"
    return _finding("close", ours, "follows", np.concatenate(list(gaps.values())) <= TOLERANCE)


def same(found: Finding) -> Finding:
    """For a claim that two results are alike, where both sides of `found` are ours."""
    return found._replace(paper="the same", ours=f"{found.ours} against {found.paper}")


def text(printed: str, meant: str) -> Finding:
    return Finding(printed, meant, "text", 0, 0)


def _paired(
    first: pd.DataFrame, second: pd.DataFrame, rate: str, by: list[str]
) -> tuple[pd.DataFrame, str]:
    both = first.merge(second, "left", by, suffixes=("", "_2"), validate="1:1")
    return both, f"{show(both[rate], True)} against {show(both[f'{rate}_2'], True)}"


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64).ravel()


def _finding(paper: str, ours: str, rule: str, agree: ArrayLike) -> Finding:
    if not np.size(agree):
        raise ValueError("A claim cannot be judged on no values.")
    return Finding(paper, ours, rule, int(np.count_nonzero(agree)), np.size(agree))
