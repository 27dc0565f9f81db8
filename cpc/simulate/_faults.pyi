from cpc.base.arrays import Floats, Ints, Words

def merge(generators: Words, index: Ints, rates: Floats) -> tuple[Words, Floats]:
    """The distinct nonzero symptoms and their total rates.

    Fault location i has the Pauli rates `rates[index[i]]`, and `generators[i]` are the symptoms
    of X and Z on its two qubits.
    """
