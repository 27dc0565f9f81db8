"""Buying shots from the loopback server, as the rules `submit` and `collect` do."""

from dataclasses import replace
from functools import partial

from oracles import lopsided

import cpc
from cpc.hardware.collect import collect
from cpc.hardware.plan import make_plan
from cpc.hardware.runs import Run, gather
from cpc.hardware.submit import submit
from cpc.noise.backends import to_device
from loopback.server import DEVICE

CALIBRATION = replace(to_device("fake_guadalupe"), name=DEVICE)


def runs_of(checks=(0, 1, 2), shots=100, **options):
    protect = partial(cpc.protect, lopsided(), backend=CALIBRATION, seed=1)
    return [Run(protect(count), shots, **options) for count in checks]


def send(runs, store, budget=100, allowed=True, **limits):
    return submit(
        lambda: make_plan("s", runs, CALIBRATION, store, budget, **limits), store, allowed=allowed
    )


def acquire(runs, store, **options):
    send(runs, store, **options)
    collect(runs, store)
    return [len(gather(store.records(run)).octets) for run in runs]


def statuses(server):
    return [job["state"]["status"] for job in server.jobs.values()]
