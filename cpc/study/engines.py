"""The registry of engines: the ways to get from a checked circuit to its rates."""

from typing import NamedTuple


class Engine(NamedTuple):
    gives: str  # for the manual
    evaluate: str  # (case) -> Rates, or Rates and a dict of further columns
    rule: str
    keys: tuple[str, ...]  # the settings that it reads, besides the circuit's and the noise
    plan: str = "cpc.workflow.plan.rates:one_task"  # (study, points, engine) -> tasks


ENGINES = {
    "sample": Engine(
        "Counts from the frame sampler.",
        "cpc.workflow.stages.engines.sample:evaluate",
        "simulation",
        ("shots", "max_errors", "confidence"),
        "cpc.workflow.plan.rates:sharded",
    ),
    "exact": Engine(
        "The rates themselves, however few shots would pass.",
        "cpc.workflow.stages.engines.exact:evaluate",
        "model",
        ("confidence",),
    ),
    "markov": Engine(
        "The paper's model for this kind and noise.",
        "cpc.workflow.stages.engines.markov:evaluate",
        "model",
        ("confidence", "payload_error"),
    ),
    "hardware": Engine(
        "Counts from an IBM device, Aer or the emulator.",
        "cpc.workflow.stages.engines.hardware:evaluate",
        "hardware",
        ("shots", "confidence", "hardware"),
        "cpc.workflow.plan.hardware:plan",
    ),
    "transitions": Engine(
        "The model of readout checks, from matrices measured on that back end.",
        "cpc.workflow.stages.engines.transitions:evaluate",
        "hardware",
        ("decoding", "hardware"),
        "cpc.workflow.plan.hardware:plan",
    ),
}
