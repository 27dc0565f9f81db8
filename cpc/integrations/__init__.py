"""Adapters that put checks behind Qiskit's own interfaces."""
