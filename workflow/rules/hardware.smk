"""From checked circuits to rates, on a device."""
