"""Readout checks: where a device has room for them, and which place is best."""
