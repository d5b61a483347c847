"""Searches over the factors. They only suggest: proofs and trajectories are checked apart."""
