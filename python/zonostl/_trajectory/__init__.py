"""Single trajectories: simulation, and their truth and robustness in dense time."""
