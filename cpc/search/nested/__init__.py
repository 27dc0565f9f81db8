"""The search for one-sided, two-sided and flagged checks."""

from cpc.search.nested.choose import search_checks

__all__ = ["search_checks"]
