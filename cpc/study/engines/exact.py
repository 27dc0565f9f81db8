"""`engines: [exact]`"""

from cpc.base.errors import InputError
from cpc.simulate.exact import exact
from cpc.simulate.rates import Rates
from cpc.study.stages.evaluate import Case


def evaluate(case: Case) -> Rates:
    if case.settings.confidence is not None:
        raise InputError("The exact engine does not decode. Use `engines: [sample]`.")
    return exact(case.checked, case.noise, seed=case.seed)
