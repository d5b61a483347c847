"""What the C++ core computes for a plant: signals and circuits over the factors."""
