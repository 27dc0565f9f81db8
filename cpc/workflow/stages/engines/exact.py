"""`engines: [exact]`"""

from cpc.api.decoder import Decoder
from cpc.api.exact import exact
from cpc.simulate.rates import Rates
from cpc.workflow.stages.evaluate import Case


def evaluate(case: Case) -> Rates:
    confidence = case.settings.confidence
    decoder = None if confidence is None else Decoder(case.checked, case.noise, confidence)
    return exact(case.checked, case.noise, seed=case.seed, decoder=decoder)
