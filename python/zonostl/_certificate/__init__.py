"""Evidence for a verdict, its file format, and its independent check."""
