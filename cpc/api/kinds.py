"""The registry of kinds of check, and which options go with each."""

from collections.abc import Sequence
from typing import NamedTuple

from cpc.base.errors import InputError


class Kind(NamedTuple):
    random: str  # (payload, request) -> Checks
    search: str | None  # the same, by score under `request.noise`
    build: str  # (payload, checks, request) -> Checked
    keeps_state: bool  # whether the data may stay unmeasured
    options: tuple[str, ...]  # the arguments of `protect` that only some kinds take

    def chooser(self, select: str) -> str:
        return self.search if select == "search" and self.search else self.random


_DRAW, _SEARCH = "cpc.checks.draw:draw_checks", "cpc.search.nested:search_checks"
_NESTED = "cpc.compile.build:build_nested"
KINDS = {
    "one_sided": Kind(_DRAW, _SEARCH, _NESTED, False, ("cover", "paulis")),
    "two_sided": Kind(_DRAW, _SEARCH, _NESTED, True, ("cover", "paulis")),
    "flagged": Kind(_DRAW, _SEARCH, _NESTED, True, ("cover", "paulis")),
    "readout": Kind(
        "cpc.search.readout.choose:readout_checks",
        None,
        "cpc.compile.readout:build_readout",
        False,
        ("targets", "decoding"),
    ),
    "spacetime": Kind(
        "cpc.search.spacetime:draw_spacetime",
        "cpc.search.spacetime:search_spacetime",
        "cpc.compile.build:build_direct",
        False,
        ("targets",),
    ),
}
CONNECTIVITIES = ("all_to_all", "line")
SELECTIONS = ("random", "search")
PAULIS = ("any", "z")
KIND_OPTIONS = ("cover", "paulis", "targets", "decoding")


def require_option(name: str, kinds: Sequence[str]) -> None:
    """Refuse an option that none of `kinds` takes."""
    takers = [kind for kind, entry in KINDS.items() if name in entry.options]
    if not set(takers) & set(kinds):
        raise InputError(
            f"`{name}` does not apply to {' or '.join(kinds)} checks. "
            f"Leave it out, or use kind {' or '.join(takers)}."
        )


def require_consistent(
    kind: str, select: str, error: str | None, targets: Sequence[int] | None
) -> None:
    if select == "search" and KINDS[kind].search is None:
        raise InputError(f"There is nothing to search among {kind} checks. Leave out `select`.")
    if error == "state" and kind in ("one_sided", "readout"):
        raise InputError(f"{kind} checks measure the data. Use error='bits', or two-sided checks.")
    if targets and len(set(targets)) < len(targets):
        raise InputError(f"The targets {list(targets)} name a qubit twice. List each once.")
