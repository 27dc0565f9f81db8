"""The paper's claims beside our results: a module for each part of the paper."""
