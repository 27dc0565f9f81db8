"""Reading a fake backend's files gives what its own client gives."""

import dataclasses

import numpy as np
import pytest
from qiskit_ibm_runtime import fake_provider

import cpc
from cpc.noise.backends import fake_backend, from_backend
from cpc.noise.fakes import read_fake

QUICK = ("fake_kingston", "fake_miami", "fake_sherbrooke", "fake_manila")
NAMES = sorted({getattr(c, "backend_name", None) or QUICK[0] for c in vars(fake_provider).values()})


def calibration(backend):
    try:
        return dataclasses.asdict(from_backend(backend))
    except cpc.InputError as refusal:
        return str(refusal)


@pytest.mark.parametrize(
    "name", [n if n in QUICK else pytest.param(n, marks=pytest.mark.slow) for n in NAMES]
)
@pytest.mark.filterwarnings("ignore:Properties of fake_")
def test_the_files_give_the_clients_calibration(name):
    if (fake := read_fake(name)) is None:
        assert name not in QUICK
        return
    backend = fake_backend(name)
    np.testing.assert_equal(calibration(fake), calibration(backend))
    assert fake.rep_delay == getattr(backend.configuration(), "default_rep_delay", None)


@pytest.mark.parametrize("name", ["kingston", "fake_nowhere", "fake_../kingston"])
def test_other_names_are_left_to_the_client(name):
    assert read_fake(name) is None
