"""From the bits that a device returns to syndromes and kept shots."""
