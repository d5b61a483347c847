"""Signal temporal logic: syntax, normal form and semantics."""
