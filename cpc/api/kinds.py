"""The registry of kinds of check."""

from typing import NamedTuple


class Kind(NamedTuple):
    random: str  # (payload, request) -> Checks
    search: str | None  # the same, by score under `request.noise`
    build: str  # (payload, checks, request) -> Checked
    keeps_state: bool  # whether the data may stay unmeasured
    options: tuple[str, ...]  # the arguments of `protect` that only some kinds take


_DRAW, _SEARCH = "cpc.checks.draw:draw_checks", "cpc.search.nested:search_checks"
_NESTED = "cpc.compile.build:build_nested"
KINDS = {
    "one_sided": Kind(_DRAW, _SEARCH, _NESTED, False, ("cover", "paulis")),
    "two_sided": Kind(_DRAW, _SEARCH, _NESTED, True, ("cover", "paulis")),
    "flagged": Kind(_DRAW, _SEARCH, _NESTED, True, ("cover", "paulis")),
    "readout": Kind(
        "cpc.checks.readout:readout_checks",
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
