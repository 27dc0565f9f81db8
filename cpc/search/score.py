"""How the searches judge checks: by the real circuit at the end, and by a cheap cost on the way.

Both costs are logarithms, and weigh the error against the sampling overhead, which is the number
of shots to run for each one without a fault.

- Nested checks minimise error × overhead ^ `NESTED_OVERHEAD_WEIGHT`.
- Spacetime checks minimise the odds of an error × overhead ^ `SPACETIME_OVERHEAD_WEIGHT`. The odds
  keep falling with the fidelity where the error is near 1, so deep circuits can be searched too.
"""

import math

import numpy as np

from cpc.checks.checks import Checks
from cpc.checks.request import Request
from cpc.circuit.detectors import DetectorCircuit
from cpc.circuit.paulis import Tracked
from cpc.circuit.payload import Payload
from cpc.compile.device import Builder, build_for, for_noise
from cpc.noise.model import Noise
from cpc.simulate.estimate import Widths
from cpc.simulate.exact import exact_rates
from cpc.simulate.faults import Faults, fault_table
from cpc.simulate.rates import Rates

NESTED_OVERHEAD_WEIGHT = 1.5
SPACETIME_OVERHEAD_WEIGHT = 0.8


def limit_penalty(excess: float) -> float:
    """What either cost gains when -ln(acceptance) exceeds the user's limit by `excess`."""
    return 0.05 + 10 * excess if excess > 0 else 0.0


def real_faults(
    build: Builder, payload: Payload, checks: Checks, request: Request, noise: Noise
) -> Faults:
    """The fault table of the circuit as it would run, with the waits that its checks add."""
    checked, noise = for_noise(build_for(build, payload, checks, request), noise)
    return fault_table(checked.detector_circuit(), noise)


def rough_rates(faults: Faults, tolerance: float = 0.01) -> Rates:
    """Rates that are good enough to choose by. The largest exact transforms are not worth it."""
    return exact_rates(faults, np.random.default_rng(0), tolerance, Widths(exact=18))


def real_loss(
    build: Builder, payload: Payload, checks: Checks, request: Request, noise: Noise
) -> float:
    """-ln of the real circuit's acceptance, which the searches only estimate."""
    rates = rough_rates(real_faults(build, payload, checks, request, noise))
    return -math.log(rates.postselection or 1e-300)


def error_hash(circuit: DetectorCircuit, rng: np.random.Generator) -> Tracked:
    """Tracks one word, a random linear hash of the logical error. It misses one in 2^64."""
    skipped = -(-len(circuit.detectors) // 64)
    return Tracked(*(words[..., skipped:].copy() for words in circuit.tracked.hashed(skipped, rng)))
