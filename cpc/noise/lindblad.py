"""A device's noise as Pauli-Lindblad rates, which can say more than a calibration does.

A fit scales these rates and a noise learner replaces them. The device's reported errors then
follow from them, so that whatever places circuits by those errors sees the change.
"""

from dataclasses import replace

import numpy as np

from cpc.base.arrays import Floats, Ints
from cpc.circuit.gates import ANTICOMMUTE
from cpc.noise.channels import CHARACTERS, from_decays, relaxation, with_depolarizing
from cpc.noise.device import Crosstalk, Device, Lindblad

# More error than this would mark a part as dead, although a circuit has run on it.
_WORST_COUPLER, _WORST_QUBIT = 0.74, 0.499


def gate_decays(device: Device, edges: Ints) -> Floats:
    """For the gate on each of `edges`, minus the logarithm of its 16 Pauli fidelities."""
    if device.lindblad:
        return to_decays(device.lindblad.edge[edges])
    time, (a, b) = device.edge_duration[edges], device.edges[edges].T
    decays = _relax(device, time, a) + _relax(device, time, b, 1)
    return with_depolarizing(decays, device.edge_error[edges], 2)


def pulse_decays(device: Device, pulse: str, qubits: Ints) -> Floats:
    """As `gate_decays`, for the pulse `sx` or `x` on each of `qubits`."""
    if device.lindblad:
        return to_decays(getattr(device.lindblad, pulse)[qubits])
    error, time = (getattr(device, f"{pulse}_{name}")[qubits] for name in ("error", "duration"))
    return with_depolarizing(_relax(device, time, qubits), error, 1)


def wait_decays(device: Device, seconds: Floats, qubits: Ints) -> Floats:
    """As `gate_decays`, for a wait on each of `qubits`."""
    if device.lindblad:
        return to_decays(device.lindblad.idle[qubits] * seconds[:, None])
    return _relax(device, seconds, qubits)


def _relax(device: Device, seconds: Floats, qubits: Ints, which: int = 0) -> Floats:
    return relaxation(seconds, device.t1[qubits], device.t2[qubits], which)


def to_decays(rates: Floats) -> Floats:
    return 2 * rates @ ANTICOMMUTE


def flip_chance(rate: Floats) -> Floats:
    """The chance that a Poisson fault happens an odd number of times."""
    return -np.expm1(-2 * rate) / 2


def rates_of(device: Device) -> Lindblad:
    """The device's own rates, or else those of its calibration."""
    if device.lindblad:
        return device.lindblad

    def rates(decays: Floats) -> Floats:
        found: Floats = -decays @ CHARACTERS / 16
        found[found < 1e-13 * np.abs(found[:, :1])] = 0  # the identity, and rounding
        return found

    qubits = np.arange(device.num_qubits)
    return Lindblad(
        edge=rates(gate_decays(device, np.arange(len(device.edges)))),
        sx=rates(pulse_decays(device, "sx", qubits)),
        x=rates(pulse_decays(device, "x", qubits)),
        idle=rates(wait_decays(device, np.ones(len(qubits)), qubits)),
        crosstalk=Crosstalk.of([]),
    )


def with_rates(device: Device, rates: Lindblad, readout_error: Floats) -> Device:
    """The device with this noise, and with the errors and lifetimes that it amounts to.

    A coupler's error includes its crosstalk. Whatever was dead stays so.
    """

    def error(rows: Floats, old: Floats, per_infidelity: float, dead: float, most: float) -> Floats:
        new = (1 - from_decays(to_decays(rows))[:, 0]) / per_infidelity
        return np.where(old >= dead, old, np.minimum(new, most))

    edge, talk = rates.edge.copy(), rates.crosstalk
    edge[:, 1:] += np.bincount(talk.edges, talk.rates, len(edge))[:, None] / 15
    decays, old = to_decays(rates.idle), device.readout_error
    with np.errstate(divide="ignore"):
        t1, t2 = 1 / decays[:, 2], 2 / (decays[:, 1] + decays[:, 3])
    return replace(
        device,
        lindblad=rates,
        t1=t1,
        t2=t2,
        edge_error=error(edge, device.edge_error, 1.25, 0.75, _WORST_COUPLER),
        sx_error=error(rates.sx, device.sx_error, 1.5, 0.5, _WORST_QUBIT),
        x_error=error(rates.x, device.x_error, 1.5, 0.5, _WORST_QUBIT),
        readout_error=np.where(old >= 0.5, old, np.minimum(readout_error, _WORST_QUBIT)),
    )


def scaled(
    device: Device, *, two_qubit: Floats, one_qubit: Floats, idle: Floats, readout_error: Floats
) -> Device:
    """The device with its rates multiplied, by edge or qubit and then by Pauli.

    Crosstalk takes the factor in the identity's place.
    """
    old, talk = rates_of(device), rates_of(device).crosstalk
    new = Lindblad(
        edge=old.edge * two_qubit,
        sx=old.sx * one_qubit,
        x=old.x * one_qubit,
        idle=old.idle * idle,
        crosstalk=talk._replace(rates=talk.rates * two_qubit[talk.edges, 0]),
    )
    return with_rates(device, new, readout_error)
