"""Conclusions from measured shots."""
