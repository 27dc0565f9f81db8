"""The library's side of the Snakemake workflow."""
