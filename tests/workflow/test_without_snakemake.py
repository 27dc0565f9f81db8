"""The library needs no Snakemake."""

import subprocess
import sys

from workflows import environment

PROGRAM = """
import pkgutil, sys
from importlib import import_module

sys.modules["snakemake"] = None  # importing it now fails
import cpc
from qiskit import QuantumCircuit

for module in pkgutil.walk_packages(cpc.__path__, "cpc."):
    if not module.name.startswith(("cpc.workflow.", "cpc.paper.")):
        import_module(module.name)
bell = QuantumCircuit(2)
bell.h(0), bell.cx(0, 1)
checked, noise = cpc.protect(bell, checks=2, seed=1), cpc.Noise.uniform(two_qubit=0)
print(cpc.sample(checked, noise, shots=10).postselection, cpc.exact(checked, noise).postselection)
print([name for name in sys.modules if name.startswith("snakemake")])
"""


def test_every_library_module_imports_and_a_circuit_is_scored():
    command = sys.executable, "-c", PROGRAM
    done = subprocess.run(command, env=environment(), text=True, capture_output=True)
    assert done.stdout == "1.0 1.0\n['snakemake']\n", done.stderr
