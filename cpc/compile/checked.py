"""Where a pickle from release 0.1.0 looks for `Checked`."""

import cpc


def __getattr__(name: str) -> object:
    return getattr(cpc, name)
