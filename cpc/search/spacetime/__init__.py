"""Spacetime checks (Martiel and Javadi-Abhari, arXiv:2504.15725).

An ancilla beside one payload qubit applies controlled Paulis to it at several moments. They make a
valid check if, taken together as a fault, they flip no measured bit, rotation or other check.
"""

from cpc.search.spacetime.choose import draw_spacetime, search_spacetime

__all__ = ["draw_spacetime", "search_spacetime"]
