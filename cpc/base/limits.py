"""Sizes past which input is refused. docs/reference/input.md lists them."""

MAX_QUBITS = 2_000
MAX_CLBITS = 10_000
MAX_CHECKS = 1_000
MAX_GATES = 5_000_000
MAX_QASM3_STATEMENTS = 500_000  # its parser is written in Python
MAX_NESTING = 100
MAX_FILE_BYTES = 64 * 2**20
MAX_COUNTS_BYTES = 512 * 2**20
MAX_STUDY_BYTES = 2**20
MAX_POINTS = 1_000_000
MAX_SERIES = 50_000
MAX_SHARDS = 200_000
MAX_SHOTS = 10**15
MAX_STABILIZERS = 1024  # of one estimate of fidelity; each is a circuit
