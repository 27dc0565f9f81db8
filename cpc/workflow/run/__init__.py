"""Driving Snakemake, and running one job under it."""
