"""Circuits as values, and how Paulis travel through them."""
