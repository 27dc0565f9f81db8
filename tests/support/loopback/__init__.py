"""The fixture `ibm`: a server that stands in for IBM, and a guard against any other address."""

import sys

import pytest

from loopback.guard import refuse_others
from loopback.server import Service

sys.addaudithook(refuse_others)


@pytest.fixture
def ibm(tmp_path_factory, monkeypatch):
    with Service() as service:
        for name, value in service.environment(tmp_path_factory.mktemp("home")).items():
            monkeypatch.setenv(name, value)
        yield service
        service.shutdown()
