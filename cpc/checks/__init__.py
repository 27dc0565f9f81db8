"""Which Paulis are checked."""
