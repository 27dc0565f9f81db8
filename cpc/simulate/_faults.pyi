from cpc.base.arrays import Floats, Ints, Words

def merge(generators: Words, index: Ints, rates: Floats) -> tuple[Words, Floats]:
    """The distinct nonzero signatures and their total rates. Site i has `rates[index[i]]`."""
