"""Recognising a payload that was transpiled for the device at hand."""

import numpy as np

from cpc.circuit.payload import Payload
from cpc.noise.device import Device


def given_layout(payload: Payload, device: Device) -> tuple[int, ...]:
    """The user's qubit under each wire, if those are the device's qubits and they all work.

    They are if the circuit has a layout. OpenQASM 2 cannot hold one, so they are also taken to be
    if the circuit was as wide as the device, or left most of its qubits idle. A payload that
    cpc has routed on the device names its qubits itself.
    """
    if payload.placement:
        return payload.placement
    n, width = payload.num_qubits, len(payload.inputs)
    if not n <= width <= device.num_qubits or not (
        payload.placed or width == device.num_qubits or 2 * n < width
    ):
        return ()
    qubits = np.argsort(payload.inputs)[-n:]
    first, second = qubits[payload.circuit.pairs].T
    fits = device.alive[qubits].all() and (device.links[first, second] >= 0).all()
    return tuple(qubits.tolist()) if fits else ()
