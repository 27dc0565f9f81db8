"""`engines: [sample]`"""

from cpc.api.decoder import Decoder
from cpc.api.sample import sample
from cpc.simulate.rates import Rates
from cpc.workflow.stages.evaluate import Case


def evaluate(case: Case) -> Rates:
    settings, confidence = case.settings, case.settings.confidence
    return sample(
        case.checked,
        case.noise,
        settings.shots,
        seed=case.seed,
        threads=case.threads,
        max_errors=settings.max_errors,
        decoder=None if confidence is None else Decoder(case.checked, case.noise, confidence),
    )
