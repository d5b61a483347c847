"""Reachable sets as zonotopes over the factors of the initial state and the input."""
