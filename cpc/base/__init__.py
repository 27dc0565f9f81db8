"""What every layer uses: errors, limits, array types, text and tables."""
