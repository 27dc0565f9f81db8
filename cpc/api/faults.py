"""From a checked circuit and its noise to what the engines take."""

from typing import TYPE_CHECKING

from cpc.compile.compiled import Compiled
from cpc.compile.device import for_noise
from cpc.noise.model import Noise
from cpc.shots.decoding import Corrector
from cpc.simulate.faults import Faults, fault_table

if TYPE_CHECKING:
    from cpc.api.decoder import Decoder


def faults_of(
    checked: Compiled, noise: Noise, error: str | None = None, decoder: "Decoder | None" = None
) -> tuple[Faults, Corrector | None]:
    """The fault table of a checked circuit, and what corrects its shots if anything does."""
    checked, noise = for_noise(checked, noise)
    error = checked.criterion(error)
    return fault_table(checked.detector_circuit(error), noise), checked.corrector(decoder, error)
