"""Files that hold matrices."""
