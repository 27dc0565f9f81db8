"""From checks to timed native gates: connectivity, placement, translation and schedule."""
