"""The registry of engines: the ways to get from a checked circuit to its rates."""

from typing import NamedTuple


class Engine(NamedTuple):
    evaluate: str  # (case) -> Rates, or Rates and a dict of further columns
    rule: str
    keys: tuple[str, ...]  # the settings that it reads, besides the circuit's and the noise
    plan: str = "cpc.workflow.plan.rates:one_task"  # (study, points, engine) -> tasks


ENGINES = {
    "sample": Engine(
        "cpc.workflow.stages.engines.sample:evaluate",
        "simulation",
        ("shots", "max_errors", "confidence"),
        "cpc.workflow.plan.rates:sharded",
    ),
    "exact": Engine("cpc.workflow.stages.engines.exact:evaluate", "model", ("confidence",)),
    "markov": Engine(
        "cpc.workflow.stages.engines.markov:evaluate", "model", ("confidence", "payload_error")
    ),
    "hardware": Engine(
        "cpc.workflow.stages.engines.hardware:evaluate",
        "hardware",
        ("shots", "confidence", "hardware"),
        "cpc.workflow.plan.hardware:plan",
    ),
    "transitions": Engine(
        "cpc.workflow.stages.engines.transitions:evaluate",
        "hardware",
        ("decoding", "hardware"),
        "cpc.workflow.plan.hardware:plan",
    ),
}
