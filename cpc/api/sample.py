"""`cpc.sample`."""

from typing import TYPE_CHECKING

from cpc.api.faults import faults_of
from cpc.base.errors import whole_number
from cpc.base.limits import MAX_SHOTS
from cpc.compile.compiled import Compiled
from cpc.noise.model import Noise
from cpc.simulate.rates import Rates
from cpc.simulate.sampler import sample_rates

if TYPE_CHECKING:
    from cpc.api.decoder import Decoder


def sample(
    checked: Compiled,
    noise: Noise,
    shots: int = 100_000,
    *,
    seed: int | None = None,
    threads: int = 1,
    max_errors: int | None = None,
    error: str | None = None,
    decoder: "Decoder | None" = None,
) -> Rates:
    """Simulate noisy runs of a checked circuit.

    Args:
        checked: The `Checked` circuit to run.
        noise: The noise to run it under.
        shots: How many runs to simulate.
        seed: Gives the same counts every time, on any number of threads.
        threads: How many cores to use.
        max_errors: Sampling stops soon after this many logical errors.
        error: What counts as a logical error, if not what the circuit was made for.
        decoder: Corrects some shots that would otherwise be discarded.

    Returns:
        The share of shots that pass, and the share of those with a logical error.

    >>> import cpc
    >>> from qiskit import QuantumCircuit
    >>> checked = cpc.protect(QuantumCircuit(1), checks=0)
    >>> rates = cpc.sample(checked, cpc.Noise.uniform(readout=0.1), shots=10**6, seed=1)
    >>> round(rates.logical_error, 2)
    0.1
    """
    shots = whole_number("shots", shots, 1, MAX_SHOTS)
    threads = whole_number("threads", threads, 1, 1024)
    seed = None if seed is None else whole_number("seed", seed)
    max_errors = None if max_errors is None else whole_number("max_errors", max_errors, 1)
    faults, corrector = faults_of(checked, noise, error, decoder, hashed=True)
    return sample_rates(faults, shots, seed, threads, max_errors, corrector)
