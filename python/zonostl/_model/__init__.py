"""What is verified: systems, sets, inputs, and their validation."""
