from cpc.base.arrays import Octets, Words

def transform(rows: Octets, columns: Words, result: Words) -> None:
    """XOR into each row of `result` the `columns` that the bits of its row in `rows` pick."""
