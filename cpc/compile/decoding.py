"""Where a pickle from release 0.1.0 looks for `Decoding`."""

from cpc.shots.decoding import Decoding

__all__ = ["Decoding"]
