"""Choosing checks by their score."""
