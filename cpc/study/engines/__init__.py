"""The registry of engines: the ways to get from a checked circuit to its rates."""

from typing import NamedTuple


class Engine(NamedTuple):
    evaluate: str  # (case) -> Rates, or Rates and a dict of further columns
    rule: str
    keys: tuple[str, ...]  # the settings that it reads, besides the circuit's and the noise
    plan: str = "cpc.study.plan:whole_block"  # (study, block, engine) -> tasks


ENGINES = {
    "sample": Engine(
        "cpc.study.engines.sample:evaluate",
        "simulation",
        ("shots", "max_errors", "confidence"),
        "cpc.study.plan:sharded",
    ),
    "exact": Engine("cpc.study.engines.exact:evaluate", "model", ("confidence",)),
    "markov": Engine("cpc.study.engines.markov:evaluate", "model", ("confidence", "payload_error")),
    "hardware": Engine(
        "cpc.study.engines.hardware:evaluate",
        "hardware",
        ("shots", "confidence", "hardware"),
        "cpc.study.hardware_plan:plan",
    ),
    "transitions": Engine(
        "cpc.study.engines.transitions:evaluate",
        "hardware",
        ("decoding", "hardware"),
        "cpc.study.hardware_plan:plan",
    ),
}
