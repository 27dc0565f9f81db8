"""From checks to gates: connectivity, placement, native gates and schedule."""
