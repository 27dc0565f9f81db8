"""The paper's Markov models and bounds."""
