"""Pauli channels, device calibration and noise scaling."""
