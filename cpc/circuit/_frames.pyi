from cpc.base.arrays import Ints, Paulis, Words

def conjugate(
    ops: Ints, action: Ints, axis: Ints, letters: Paulis, negative: Paulis, anticommutes: Paulis
) -> None: ...
def pull_back(
    ops: Ints,
    action: Ints,
    axis: Ints,
    clbits: Words,
    rotations: Words,
    wanted: Paulis,
    frame: Words,
    found: Words,
) -> None: ...
