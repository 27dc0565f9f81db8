"""Running checked circuits on a backend."""
