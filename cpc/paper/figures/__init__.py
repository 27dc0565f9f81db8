"""One module per figure. See docs/architecture.md for what a module provides."""
