"""Families of payload circuits."""
