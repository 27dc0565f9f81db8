"""To and from files, Qiskit and Stim."""
