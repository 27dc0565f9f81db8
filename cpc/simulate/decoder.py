"""Where a pickle from release 0.1.0 looks for `Decoder`."""

import cpc


def __getattr__(name: str) -> object:
    return getattr(cpc, name)
