"""Damage to files, drawn from a `random.Random`."""

import json

JUNK = [None, True, -1, 0, 3, 1e400, 0.5, "", "x", "01", "00000", "0x1", [], {}, [[]], [None], [0]]


def mutated(value, rng):
    """A copy of JSON data in which one part is replaced or dropped."""
    if not isinstance(value, dict | list) or not value or rng.random() < 0.2:
        return rng.choice([*JUNK, [value], {"data": value}])
    copy = value.copy()
    key = rng.choice(list(copy) if isinstance(copy, dict) else range(len(copy)))
    if rng.random() < 0.2:
        del copy[key]
    else:
        copy[key] = mutated(copy[key], rng)
    return copy


def damaged(content, rng):
    if (
        isinstance(content, str)
        and content[:2] in ('{"', "[{", '["', "[[")
        and "\n{" not in content
        and rng.random() < 0.7
    ):
        return json.dumps(mutated(mutated(json.loads(content), rng), rng))
    data = bytearray(content if isinstance(content, bytes) else content.encode())
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(min(len(data), rng.choice([40, 10**6])) + 1)
        data[at : at + rng.choice([0, 1, 1, 5, 50])] = rng.choices(
            b"01,;: \n\"'[]{}()|.-e9x\t\xff\0", k=rng.randint(0, 2)
        )
    return bytes(data)
