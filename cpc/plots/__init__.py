"""The drawings that any user needs."""
