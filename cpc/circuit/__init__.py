"""The circuit value, Paulis, and the ways in and out: files, Qiskit and Stim."""
