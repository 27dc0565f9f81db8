"""From measurement records to rates, whichever back end they came from."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from cpc.base import gf2
from cpc.base.arrays import Bits
from cpc.base.errors import InputError
from cpc.circuit.ideal import parity_values
from cpc.compile.compiled import Compiled
from cpc.shots.records import Records
from cpc.simulate.rates import Rates

if TYPE_CHECKING:
    from cpc.api.decoder import Decoder


def visible_errors(checked: Compiled) -> Bits:
    """The parities that define a logical error, if measured shots can show them."""
    fixed = checked.observables("outcome") if checked.payload.measured else ()
    if checked.error == "state" or (
        checked.error == "bits" and len(fixed) < len(checked.observables("bits"))
    ):
        raise InputError(
            f"Measured shots cannot show error={checked.error!r} for this payload, only the "
            "parities that its ideal output fixes. Use error='outcome'."
        )
    return checked.observables(checked.error)


def tally(checked: Compiled, chunks: Iterable[Records], decoder: "Decoder | None" = None) -> Rates:
    """The rates among the shots that came back, however many were asked for."""
    decoding, observables = checked.decoding, visible_errors(checked)
    ideal = gf2.pack(parity_values(checked.circuit, observables))
    corrector = decoder.corrector(checked, checked.error) if decoder else None
    # A majority flips measured bits, but a decoder flips the observables themselves.
    effect = np.eye(len(observables), dtype=np.bool_) if decoder else None
    shots = accepted = errors = 0
    for records in chunks:
        values, weights = decoding.sift(records, observables, corrector, effect)
        wrong = gf2.nonzero(values ^ ideal)
        shots += records.shots
        accepted += len(values) if weights is None else int(weights.sum())
        errors += int(wrong.sum() if weights is None else weights[wrong].sum())
    return Rates.from_counts(shots, accepted, errors)
