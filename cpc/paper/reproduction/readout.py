"""Section 3.2: the model of readout checks."""

from collections.abc import Iterator

from cpc.paper.reproduction.claim import (
    ERROR,
    Claim,
    Data,
    equal,
    follows,
    lower,
    near,
    ordered,
    pick,
    same,
)

TITLE = "The model of readout checks"


def source(data: Data) -> str:
    return "simulated and modelled under bit flips. Three values are for g = 5%, 15% and 25%"


def claims(data: Data) -> Iterator[Claim]:
    model, sampled, limits = (
        pick(data["fig06"], engine=engine) for engine in ("markov", "sample", "asymptote")
    )
    unanimous, majority = (pick(model, decoding=rule) for rule in ("unanimous", "majority"))
    found = follows(model, sampled, ["flip", "decoding", "checks"])
    yield Claim("Fig. 6(b)", "The model matches the simulation", found)
    last = pick(unanimous, checks=unanimous["checks"].max())
    limit = pick(limits, readout=0.3, flip=last["flip"].tolist())
    claim = "The error tends to the asymptote"
    yield Claim("Fig. 6(b)", claim, near(last[ERROR], limit[ERROR], rates=True))
    few = (pick(rows, checks=[0, 1])[ERROR] for rows in (majority, unanimous))
    yield Claim("§3.2.3", "Both decodings are the same for 0 and 1 checks", same(equal(*few)))
    found = lower(unanimous[unanimous["checks"] > 1], majority, ERROR, ["flip", "checks"])
    yield Claim("§3.2.3", "With more checks, unanimous decoding has the lower error", found)
    ends = pick(limits, flip=0, readout=[0.3, 0.7])[ERROR]
    claim = "With perfect CNOTs the asymptote is 0 for m = 0.3, and 1 for m = 0.7"
    yield Claim("Fig. 6(c)", claim, equal(ends, [0, 1]))
    halves = limits[(limits["readout"] == 0.5) | (limits["flip"] == 0.5)][ERROR]
    yield Claim("Fig. 6(c)", "It is 1/2 if m or g is 1/2", equal(halves, 0.5))
    yield from _maps(data)


def _maps(data: Data) -> Iterator[Claim]:
    grid = ["readout", "flip"]
    three = pick(data["fig07"], checks=3).query("readout > 0 and flip > 0")
    both = three.merge(data["fig08"].drop_duplicates(grid), on=grid, suffixes=("", "_limit"))
    gain = both["readout"] - both[f"{ERROR}_limit"]
    reached = ((both["readout"] - both[ERROR]) / gain)[gain > 1e-9]
    claim = "Few checks come close to the asymptote: the least share of its gain that three give"
    yield Claim("Figs. 7, 8", claim, near(reached.min(), 1))
    corners = pick(data["fig07"].round(9), checks=[1, 2, 3], readout=0.01, flip=0.1)
    claim = "Checks harm where CNOTs are far worse than readout: m = 1%, g = 10%, 1 to 3 checks"
    yield Claim("Fig. 7", claim, ordered(0.01, corners[ERROR], percent=True))
