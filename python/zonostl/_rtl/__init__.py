"""Reachset temporal logic: a formula on a grid, as a circuit, and proofs that it fails."""
