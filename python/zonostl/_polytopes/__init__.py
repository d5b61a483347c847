"""Sets of trajectories as polytopes of factors: model checking, prediction and safe subsets."""
