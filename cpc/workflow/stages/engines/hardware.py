"""`engines: [hardware]`. Like every engine of the rule `hardware`, it names its `runs` first."""

from cpc.analysis.tally import tally, visible_errors
from cpc.api.decoder import Decoder
from cpc.base.tables import Row
from cpc.hardware.runs import Run, Source
from cpc.simulate.rates import Rates
from cpc.workflow.stages.evaluate import Case
from cpc.workflow.stages.repeated import as_measured, boost_runs, boosted_shots


def runs(case: Case) -> list[Run]:
    run = run_of(case)
    visible_errors(run.checked)  # refuses shots that could not be judged, before they are paid for
    return [run, *boost_runs(case)]


def evaluate(case: Case, source: Source) -> tuple[Rates, Row]:
    run, confidence = run_of(case), case.settings.confidence
    decoder = None if confidence is None else Decoder(run.checked, case.noise, confidence)
    rates = tally(run.checked, boosted_shots(case, run, source), decoder)
    return rates, {"two_qubit_depth": run.checked.circuit.two_qubit_depth}


def run_of(case: Case) -> Run:
    """Instances are pooled, so each has its own shots even where their circuits are equal."""
    settings, options = case.settings, case.settings.hardware
    repeat = settings.seed << 32 | case.instance
    return Run(as_measured(case), settings.shots, options.twirls, options.decoupling, repeat)
