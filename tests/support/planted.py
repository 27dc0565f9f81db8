"""Shots from a plain Stim model of a device, with faults planted that cpc is not told of."""

import sys
from functools import cache

from oracles import ROOT

import cpc
from cpc.noise.backends import fake_backend

sys.path.append(str(ROOT / "benchmarks"))

from diagnose import Simulation, brickwork

__all__ = ["DEVICE", "Simulation", "brickwork", "on_kingston", "target", "worse"]
DEVICE = "fake_kingston"


@cache
def on_kingston(kind="one_sided", qubits=5, depth=6, checks=4, seed=1, **options):
    """A checked circuit, its simulation, and the noise of the calibration."""
    noise = cpc.Noise.from_backend(DEVICE)
    checked = cpc.protect(
        brickwork(qubits, depth), checks, kind=kind, backend=DEVICE, seed=seed, **options
    )
    return checked, Simulation(checked, target()), noise


def worse(part, factor=10):
    return lambda other: factor if other == part else 1


@cache
def target():
    return fake_backend(DEVICE).target
